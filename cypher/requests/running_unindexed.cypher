// A page of the running requests, in a pool that has not migrated and so has no `holder`.
MATCH (r:RmRequest {pool: $pool}) USING INDEX SEEK r:RmRequest(pool, id)
WHERE r.id > $after AND r.status = 'assigned' AND r.released IS NULL
WITH r ORDER BY r.pool, r.id LIMIT $page
