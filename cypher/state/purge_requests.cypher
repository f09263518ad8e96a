// Deletes up to $rows of the pool's requests, and counts them.
MATCH (r:RmRequest {pool: $pool}) USING INDEX SEEK r:RmRequest(pool, id)
WHERE r.id IS NOT NULL
WITH r LIMIT $rows
DETACH DELETE r
RETURN count(*);
