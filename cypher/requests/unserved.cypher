// A page of the unserved requests.
MATCH (r:RmRequest {pool: $pool}) USING INDEX SEEK r:RmRequest(pool, id)
WHERE r.id > $after AND r.status = 'unserved'
WITH r ORDER BY r.pool, r.id LIMIT $page
