// A page of all the servers that the pool has had.
MATCH (s:RmServer {pool: $pool}) USING INDEX SEEK s:RmServer(pool, id)
WHERE s.id > $after
WITH s ORDER BY s.pool, s.id LIMIT $page
