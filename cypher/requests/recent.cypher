// The requests that came after number $after while the pool had prices.
MATCH (r:RmRequest {pool: $pool}) USING INDEX SEEK r:RmRequest(pool, recent)
WHERE r.recent > $after
