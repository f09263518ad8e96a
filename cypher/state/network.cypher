// The road network: each junction with the roads that leave it.
MATCH (n:RmPart {pool: $pool}) USING INDEX SEEK n:RmPart(pool, number)
WHERE n.number >= 0
RETURN n.number, n.id, n.location, [(n)-[road:ROAD]->(next) | [next.number, road.length]];
