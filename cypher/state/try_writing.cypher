// Fails unless the database takes writes. It leaves nothing behind.
CREATE (n:RmPart) DELETE n;
