// Deletes as many of the pool's servers as suit a small heap, and counts them.
MATCH (s:RmServer {pool: $pool}) USING INDEX SEEK s:RmServer(pool, id)
WHERE s.id IS NOT NULL
WITH s LIMIT 10000
DETACH DELETE s
RETURN count(*);
