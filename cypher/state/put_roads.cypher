// Edges of the road network: from, to, length.
UNWIND $rows AS row
MATCH (a:RmPart {pool: $pool, number: row[0]}) USING INDEX SEEK a:RmPart(pool, number)
MATCH (b:RmPart {pool: $pool, number: row[1]}) USING INDEX SEEK b:RmPart(pool, number)
CREATE (a)-[:ROAD {length: row[2]}]->(b);
