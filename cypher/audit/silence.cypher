// A server on duty that has gone unheard for too long is silent, and none is in a pool without that setting.
MATCH (p:RmPool {name: $pool})
MATCH (s:RmServer {pool: $pool}) WHERE s.id IS NOT NULL AND coalesce(s.retired, s.paused) IS NULL
WITH p, s, CASE WHEN s.heard > p.silence_since THEN s.heard ELSE p.silence_since END AS heard
WHERE CASE WHEN s.silent IS NULL THEN heard + p.silent_after <= p.clock ELSE p.silent_after IS NULL END
RETURN null AS request, s.id AS server, CASE
  WHEN s.silent IS NULL THEN 'it is not silent, and was last heard at ' + heard
  ELSE 'it is silent in a pool without --silent-after'
END AS problem;
