// Deletes as many of the pool's parts as suit a small heap, and counts them.
MATCH (n:RmPart {pool: $pool}) USING INDEX SEEK n:RmPart(pool, number)
WHERE n.number IS NOT NULL
WITH n LIMIT 5000
DETACH DELETE n
RETURN count(*);
