// The requests that have a server and have not been released.
MATCH (r:RmRequest {pool: $pool}) USING INDEX SEEK r:RmRequest(pool, holder)
WHERE r.holder IS NOT NULL
