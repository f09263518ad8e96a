// The same as held_by, in a pool that has not migrated and so has no `holder`.
MATCH (r)-[:ASSIGNED]->(s:RmServer {pool: $pool, id: $server}) USING INDEX SEEK s:RmServer(pool, id)
WHERE r.released IS NULL
