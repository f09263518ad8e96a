// Condition (2): y(s) + y(r) = d(s, r) on each offline edge. A server's slots all have the server's dual.
MATCH (r:RmRequest {pool: $pool})-[edge:OFFLINE]->(s) WHERE r.id IS NOT NULL
WITH r, s, edge, 1e-9 * (abs(r.dual) + abs(edge.dual)) AS tolerance
WHERE NOT coalesce(abs(r.dual + edge.dual - edge.cost) <= tolerance AND abs(edge.dual - s.dual) <= tolerance, false)
RETURN r.id AS request, s.id AS server,
  'the duals of the request, slot and server are ' + coalesce(r.dual + ', ' + edge.dual + ' and ' + s.dual, 'missing')
  + ', and the edge costs ' + coalesce(edge.cost, 'nothing') AS problem;
