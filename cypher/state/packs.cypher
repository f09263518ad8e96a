// The road network, packed.
MATCH (n:RmPart {pool: $pool}) USING INDEX SEEK n:RmPart(pool, number)
WHERE n.number <= -3
RETURN n.number, n.name, n.content;
