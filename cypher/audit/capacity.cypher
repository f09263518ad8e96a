// No server has more running requests than slots, and `used` counts them.
MATCH (s:RmServer {pool: $pool}) WHERE s.id IS NOT NULL
WITH s, COUNT { (r)-[:ASSIGNED]->(s) WHERE r.released IS NULL } AS running
WHERE NOT coalesce(running = s.used AND running <= s.capacity, false)
RETURN null AS request, s.id AS server,
  running + ' running requests, used ' + coalesce(s.used, 'missing') + ', capacity ' + coalesce(s.capacity, 'missing') AS problem;
