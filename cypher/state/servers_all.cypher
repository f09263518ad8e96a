// Every server that the pool has had.
MATCH (s:RmServer {pool: $pool}) USING INDEX SEEK s:RmServer(pool, id)
WHERE s.id IS NOT NULL
RETURN properties(s);
