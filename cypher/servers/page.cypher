// The next $most servers, in the order of their ids.
MATCH (s:RmServer {pool: $pool}) USING INDEX SEEK s:RmServer(pool, id)
WHERE s.id > $after
WITH s ORDER BY s.pool, s.id LIMIT $most
