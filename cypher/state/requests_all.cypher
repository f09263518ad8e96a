// A page of all requests, with their edges.
MATCH (r:RmRequest {pool: $pool}) USING INDEX SEEK r:RmRequest(pool, id)
WHERE r.id > $after
WITH r ORDER BY r.pool, r.id LIMIT $page
RETURN collect([
  properties(r),
  [(r)-[edge:ASSIGNED]->(s) | [s.id, edge.cost, edge.server_location]],
  [(r)-[edge:OFFLINE]->(s) | [s.id, edge.cost, edge.dual]]
]);
