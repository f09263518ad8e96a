// Condition (1) over all pairs: y(s) + y(r) <= t·d(s, r), for each request in the offline matching and each
// server that is free or has a pair. As y(s) <= top, only a server within (y(r) + top) / t of r can break
// it. That lies within this reach plus r's offline cost of r's offline server, so the spatial index is exact.
// Networks and cost tables are left to `rmgraph audit`, which can measure them.
MATCH (p:RmPool {name: $pool}) WHERE NOT p.metric IN ['network', 'table']
MATCH (s:RmServer {pool: $pool}) WHERE s.id IS NOT NULL
WITH p, max(s.dual) AS top, 1e-13 * max(abs(s.dual)) AS noise
MATCH (r:RmRequest {pool: $pool})-[edge:OFFLINE]->(own) USING INDEX SEEK r:RmRequest(pool, id)
WHERE r.id IS NOT NULL AND r.dual + top > 0
WITH p, noise, r, own.spot AS centre, p.frame[11] * (edge.cost + (r.dual + top) / p.t) * 1.000001 + 1e-6 AS half
WITH p, noise, r, r.location AS a, r.dual AS dual,
  point({x: centre.x - half, y: centre.y - half}) AS low, point({x: centre.x + half, y: centre.y + half}) AS high
CALL (low, high) {
  MATCH (s:RmServer) USING POINT INDEX s:RmServer(spot)
  WHERE point.withinBBox(s.spot, low, high)
  RETURN s
}
WITH p, noise, r, s, a, dual + s.dual AS duals
WHERE duals > 0 AND s.pool = $pool AND (s.used > s.sealed OR (coalesce(s.retired, s.paused) IS NULL AND s.used < s.capacity))
WITH p, noise, r, s, duals, a, s.location AS b
WITH p, noise, r, s, duals, CASE
  WHEN p.dimensions > 3 AND p.metric = 'manhattan'
    THEN reduce(sum = 0.0, k IN range(0, p.dimensions - 1) | sum + abs(a[k] - b[k]))
  WHEN p.dimensions > 3
    THEN sqrt(reduce(sum = 0.0, k IN range(0, p.dimensions - 1) | sum + (a[k] - b[k]) ^ 2))
  WHEN p.metric = 'manhattan'
    THEN abs(a.x - b.x) + abs(a.y - b.y) + CASE p.dimensions WHEN 3 THEN abs(a.z - b.z) ELSE 0 END
  ELSE point.distance(a, b)
END AS d
// Formulas for the great circle differ by nanometres, and by centimetres near the antipode.
WHERE duals > p.t * (d + CASE WHEN p.metric <> 'geo' THEN 0 WHEN d < 1.99e7 THEN 1e-6 ELSE 1 END)
  + 1e-9 * (abs(r.dual) + abs(s.dual)) + noise
RETURN r.id AS request, s.id AS server, 'y(s) + y(r) = ' + duals + ' exceeds t·d = ' + (p.t * d) AS problem;
