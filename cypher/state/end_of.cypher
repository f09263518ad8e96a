// When the request with this $seq ended, if that was from $since to before $until.
MATCH (r:RmRequest {pool: $pool}) USING INDEX SEEK r:RmRequest(pool, ended)
WHERE $since <= r.ended < $until AND r.seq = $seq
RETURN r.ended ORDER BY r.pool DESC, r.ended DESC LIMIT 1;
