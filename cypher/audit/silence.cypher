// A server on duty that has gone unheard for too long is silent, and none is in a pool without that setting.
MATCH (p:RmPool {name: $pool}) WHERE p.silent_after IS NOT NULL
MATCH (s:RmServer {pool: $pool}) WHERE s.id IS NOT NULL AND coalesce(s.retired, s.paused, s.silent) IS NULL
WITH p, s, CASE WHEN s.heard > p.silence_since THEN s.heard ELSE p.silence_since END AS heard
WHERE heard + p.silent_after <= p.clock
RETURN null AS request, s.id AS server, 'it is not silent, and was last heard at ' + heard AS problem
UNION ALL
MATCH (p:RmPool {name: $pool}) WHERE p.silent_after IS NULL
MATCH (s:RmServer {pool: $pool}) WHERE s.id IS NOT NULL AND s.silent IS NOT NULL
WITH s WHERE coalesce(s.retired, s.paused) IS NULL
RETURN null AS request, s.id AS server, 'it is silent in a pool without --silent-after' AS problem;
