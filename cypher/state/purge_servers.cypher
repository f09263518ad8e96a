// Deletes up to $rows of the pool's servers, and counts them.
MATCH (s:RmServer {pool: $pool}) USING INDEX SEEK s:RmServer(pool, id)
WHERE s.id IS NOT NULL
WITH s LIMIT $rows
DETACH DELETE s
RETURN count(*);
