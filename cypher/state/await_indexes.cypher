// Waits until our indexes can be used, and for no one else's.
UNWIND $names AS name
CALL db.awaitIndex(name, 3600);
