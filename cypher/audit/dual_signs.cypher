// Invariant I2: y(s) <= 0, and 0 at a free server without a price; y(r) >= 0, and 0 outside the offline matching.
MATCH (s:RmServer {pool: $pool}) WHERE s.id IS NOT NULL
  AND NOT coalesce(s.dual = 0 OR (s.dual < 0 AND (s.used >= s.capacity OR coalesce(s.retired, s.paused, s.silent, s.away) IS NOT NULL OR s.price IS NOT NULL)), false)
RETURN null AS request, s.id AS server, 'its dual is ' + coalesce(s.dual, 'missing') AS problem
UNION ALL
MATCH (r:RmRequest {pool: $pool}) WHERE r.id IS NOT NULL
  AND NOT coalesce(r.dual = 0 OR (r.dual > 0 AND EXISTS { (r)-[:OFFLINE]->() }), false)
RETURN r.id AS request, null AS server, 'its dual is ' + coalesce(r.dual, 'missing') AS problem;
