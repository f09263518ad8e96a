// A page of the servers that have not retired and finished.
MATCH (s:RmServer {pool: $pool}) USING INDEX SEEK s:RmServer(pool, id)
WHERE s.id > $after AND (s.retired IS NULL OR s.used > 0)
WITH s ORDER BY s.pool, s.id LIMIT $page
