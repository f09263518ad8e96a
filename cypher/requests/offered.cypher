// The running requests that are open offers.
MATCH (r:RmRequest {pool: $pool}) USING INDEX SEEK r:RmRequest(pool, holder)
WHERE r.holder IS NOT NULL AND r.accept_by IS NOT NULL
