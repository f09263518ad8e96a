// Deletes as many of the pool's requests as suit a small heap, and counts them.
MATCH (r:RmRequest {pool: $pool}) USING INDEX SEEK r:RmRequest(pool, id)
WHERE r.id IS NOT NULL
WITH r LIMIT 10000
DETACH DELETE r
RETURN count(*);
