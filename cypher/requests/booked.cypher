// The requests that are booked.
MATCH (r:RmRequest {pool: $pool}) USING INDEX SEEK r:RmRequest(pool, booked)
WHERE r.booked IS NOT NULL
