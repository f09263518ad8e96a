// The next $most requests that ended before $before. Those that have no time count as of $migrated.
MATCH (r:RmRequest {pool: $pool}) USING INDEX SEEK r:RmRequest(pool, id)
WHERE r.id > $after AND (r.released IS NOT NULL OR r.status = 'expired') AND (r.ended IS NULL OR r.ended < $before)
  AND (r.time IS NOT NULL OR $migrated < $before)
WITH r ORDER BY r.pool, r.id LIMIT $most
