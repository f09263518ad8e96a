// The running requests of the server whose id is $server.
MATCH (r:RmRequest {pool: $pool, holder: $server}) USING INDEX SEEK r:RmRequest(pool, holder)
