// The last $most requests to end from $since to $latest, with $server unless that is null. Of those that ended at
// $latest, only the ones before number $before_seq count.
MATCH (r:RmRequest {pool: $pool}) USING INDEX SEEK r:RmRequest(pool, ended)
WHERE $since <= r.ended <= $latest AND (r.ended < $latest OR r.seq < $before_seq)
  AND ($server IS NULL OR EXISTS { (r)-[:ASSIGNED]->({id: $server}) })
WITH r ORDER BY r.pool DESC, r.ended DESC, r.seq DESC LIMIT $most
