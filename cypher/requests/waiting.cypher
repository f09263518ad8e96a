// The requests that are waiting.
MATCH (r:RmRequest {pool: $pool, waiting: true}) USING INDEX SEEK r:RmRequest(pool, waiting)
