// The wide servers.
MATCH (s:RmServer {pool: $pool, wide: true}) USING INDEX SEEK s:RmServer(pool, wide)
