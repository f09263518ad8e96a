// Each edge costs the distance between its ends; for an online edge, from where the server stood then.
// Networks and cost tables are left to `rmgraph audit`, which can measure them.
MATCH (p:RmPool {name: $pool}) WHERE NOT p.metric IN ['network', 'table']
MATCH (r:RmRequest {pool: $pool})-[edge:ASSIGNED|OFFLINE]->(s) WHERE r.id IS NOT NULL
WITH p, r, s, edge, r.location AS a,
  CASE type(edge) WHEN 'OFFLINE' THEN s.location ELSE coalesce(edge.server_location, s.origin, s.location) END AS b
WITH p, r, s, edge, CASE
  WHEN p.dimensions > 3 AND p.metric = 'manhattan'
    THEN reduce(sum = 0.0, k IN range(0, p.dimensions - 1) | sum + abs(a[k] - b[k]))
  WHEN p.dimensions > 3
    THEN sqrt(reduce(sum = 0.0, k IN range(0, p.dimensions - 1) | sum + (a[k] - b[k]) ^ 2))
  WHEN p.metric = 'manhattan'
    THEN abs(a.x - b.x) + abs(a.y - b.y) + CASE p.dimensions WHEN 3 THEN abs(a.z - b.z) ELSE 0 END
  ELSE point.distance(a, b)
END AS d
WHERE NOT coalesce(
  abs(edge.cost - d) <= 1e-9 * d + CASE WHEN p.metric <> 'geo' THEN 0 WHEN d < 1.99e7 THEN 1e-6 ELSE 1 END, false)
RETURN r.id AS request, s.id AS server,
  type(edge) + ' costs ' + coalesce(edge.cost, 'nothing') + ', but the distance is ' + coalesce(d, 'unknown') AS problem;
