// Condition (1) over all pairs: y(s) + y(r) <= t·d(s, r), for each request in the offline matching and each
// server that is free or has a pair. Networks and cost tables are left to `rmgraph audit`, which can measure them.
//
// It measures few of the pairs, and misses none. Distances on the pool's flat map, divided by its scale, are never
// longer than costs: see rmgraph/model/frame.py. The requests are grouped into square cells of that map. If a request r
// of a cell with centre c is broken by s, then y(s) + [y(r) + t·|r − c|] > t·|s − c|. So the largest bracket in a cell,
// its `height`, picks the servers that are worth measuring against that cell's requests.
MATCH (p:RmPool {name: $pool}) WHERE NOT p.metric IN ['network', 'table']
MATCH (s:RmServer {pool: $pool}) WHERE s.id IS NOT NULL
WITH p.frame AS f, p.t AS t, p.metric AS metric, p.dimensions AS dimensions, p.spacing AS spacing,
  max(s.dual) AS top, avg(abs(s.dual)) AS usual, 1e-13 * max(abs(s.dual)) AS noise
// Any side gives the same rows. Where duals reach far, each cell looks at many servers, so fewer cells are quicker.
WITH *, f[11] * sqrt(spacing * (spacing + usual / t / 2)) AS side
MATCH (r:RmRequest {pool: $pool})-[:OFFLINE]->() USING INDEX SEEK r:RmRequest(pool, id)
WHERE r.id IS NOT NULL AND r.dual + top > 0
WITH *, CASE
  WHEN metric = 'geo' THEN [
    6378140 * cos(radians(r.location.y)) * cos(radians(r.location.x)),
    6378140 * cos(radians(r.location.y)) * sin(radians(r.location.x)),
    6378140 * sin(radians(r.location.y))]
  WHEN dimensions > 3 THEN r.location
  ELSE [r.location.x, r.location.y, CASE dimensions WHEN 3 THEN r.location.z ELSE 0 END]
END AS v
WITH *, v[0] - f[0] AS x, v[1] - f[1] AS y, v[2] - f[2] AS z
WITH *, point({x: f[3] * x + f[4] * y + f[5] * z + f[9], y: f[6] * x + f[7] * y + f[8] * z + f[10]}) AS spot
// `slope` is t for each unit of the map. It is a little small, and the heights a little large, to allow for rounding.
WITH *, t / f[11] * 0.999999 AS slope,
  point({x: (floor(spot.x / side) + 0.5) * side, y: (floor(spot.y / side) + 0.5) * side}) AS centre
WITH t, metric, dimensions, top, noise, slope, centre, collect([r.dual, r.location, r.id]) AS requests,
  max(r.dual + slope * (point.distance(spot, centre) + 1e-6 + 1e-12 * f[11] * (abs(x) + abs(y) + abs(z)))) AS height
WITH *, (height + top) / slope AS half
CALL (centre, half, height, slope) {
  MATCH (s:RmServer) USING POINT INDEX s:RmServer(spot)
  WHERE point.withinBBox(s.spot, point({x: centre.x - half, y: centre.y - half}), point({x: centre.x + half, y: centre.y + half}))
    AND s.dual + height > slope * point.distance(s.spot, centre)
  RETURN s
}
WITH t, metric, dimensions, noise, requests, s
WHERE s.pool = $pool AND (s.used > s.sealed OR (coalesce(s.retired, s.paused, s.silent, s.away) IS NULL AND s.used < s.capacity))
WITH t, metric, dimensions, noise, requests, s.id AS server, s.dual AS dual, s.location AS b
UNWIND requests AS r
WITH t, metric, dimensions, noise, server, dual, b, r, r[0] + dual AS duals, r[1] AS a WHERE duals > 0
WITH t, metric, noise, server, dual, r, duals, CASE
  WHEN dimensions <= 3 AND metric <> 'manhattan' THEN point.distance(a, b)
  WHEN dimensions <= 3 THEN abs(a.x - b.x) + abs(a.y - b.y) + CASE dimensions WHEN 3 THEN abs(a.z - b.z) ELSE 0 END
  WHEN metric = 'manhattan' THEN reduce(sum = 0.0, k IN range(0, dimensions - 1) | sum + abs(a[k] - b[k]))
  ELSE sqrt(reduce(sum = 0.0, k IN range(0, dimensions - 1) | sum + (a[k] - b[k]) ^ 2))
END AS d
WHERE duals > t * d
// Formulas for the great circle differ by nanometres, and by centimetres near the antipode.
  AND duals > t * (d + CASE WHEN metric <> 'geo' THEN 0 WHEN d < 1.99e7 THEN 1e-6 ELSE 1 END) + 1e-9 * (abs(r[0]) + abs(dual)) + noise
RETURN r[2] AS request, server, 'y(s) + y(r) = ' + duals + ' exceeds t·d = ' + (t * d) AS problem;
