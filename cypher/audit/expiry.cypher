// A request waits, or is decided after waiting, only within its patience. It expires only past that.
MATCH (p:RmPool {name: $pool})
MATCH (r:RmRequest {pool: $pool}) WHERE r.id IS NOT NULL
  AND NOT coalesce((r.waiting IS NOT NULL) = (r.status = 'waiting') AND CASE r.status
    WHEN 'waiting' THEN coalesce(p.clock, 0) <= r.expires
    WHEN 'expired' THEN r.ended > r.expires
    ELSE r.expires IS NULL OR coalesce(r.decided, r.time) <= r.expires
  END, false)
RETURN r.id AS request, null AS server,
  'it is ' + coalesce(r.status, 'without status') + ', and its patience ends at ' + coalesce(r.expires, 'no time') AS problem;
