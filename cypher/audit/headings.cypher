// Only a running request has a heading, which has a place and a time. What a request awaits is a server.
MATCH (r:RmRequest {pool: $pool}) WHERE r.id IS NOT NULL AND coalesce(r.heading, r.free_at, r.awaited) IS NOT NULL
WITH r, CASE
  WHEN (r.heading IS NULL) <> (r.free_at IS NULL)
    OR (r.heading IS NOT NULL AND NOT coalesce(r.status = 'assigned' AND r.released IS NULL, false))
    THEN 'it has a heading that is not whole, or whose drive is over'
  WHEN r.awaited IS NOT NULL AND NOT EXISTS { (:RmServer {pool: $pool, id: r.awaited}) }
    THEN 'it awaits ' + r.awaited + ', which is no server'
END AS problem
WHERE problem IS NOT NULL
RETURN r.id AS request, null AS server, problem;
