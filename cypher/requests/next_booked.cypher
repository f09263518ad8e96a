// The first $most bookings whose pickup is after the time $after.
MATCH (r:RmRequest {pool: $pool}) USING INDEX SEEK r:RmRequest(pool, booked)
WHERE r.booked > $after
WITH r ORDER BY r.pool, r.booked LIMIT $most
