// Only a free server in a pool with prices has a price, and its dual is then -t times that price.
MATCH (p:RmPool {name: $pool})
MATCH (s:RmServer {pool: $pool}) WHERE s.id IS NOT NULL AND s.price IS NOT NULL
  AND NOT coalesce(p.pricing IS NOT NULL AND s.used < s.capacity AND coalesce(s.retired, s.paused, s.silent, s.away) IS NULL
    AND s.price >= 0 AND abs(s.dual + p.t * s.price) <= 1e-9 * abs(s.dual), false)
RETURN null AS request, s.id AS server, 'its price is ' + s.price + ' and its dual ' + coalesce(s.dual, 'missing') AS problem;
