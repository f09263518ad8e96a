// The times of a request's stages are in order, are those of its timeline, and belong to a server that has accepted it.
MATCH (p:RmPool {name: $pool})
MATCH (r:RmRequest {pool: $pool}) WHERE r.id IS NOT NULL AND coalesce(r.at_pickup, r.on_board) IS NOT NULL
WITH p, r, coalesce(r.release_time, r.ended) AS ended
// A request that has ended keeps its times when the clock is set back.
WITH r, ended, CASE WHEN ended IS NULL OR p.rewinds IS NULL THEN p.clock END AS clock
WITH r, [time IN [r.accepted, r.at_pickup, r.on_board, ended, clock] WHERE time IS NOT NULL] AS times
WHERE NOT coalesce(r.status = 'assigned' AND r.accepted IS NOT NULL
  AND all(k IN range(1, size(times) - 1) WHERE times[k - 1] <= times[k])
  AND all(time IN [r.at_pickup, r.on_board] WHERE time IS NULL OR time IN r.timeline_times), false)
RETURN r.id AS request, null AS server, 'the times of its stages are out of order, or are not those of its timeline' AS problem;
