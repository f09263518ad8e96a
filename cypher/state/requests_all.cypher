// Every request, with its edges.
MATCH (r:RmRequest {pool: $pool}) USING INDEX SEEK r:RmRequest(pool, id)
WHERE r.id IS NOT NULL
RETURN properties(r),
  [(r)-[edge:ASSIGNED]->(s) | [s.id, edge.cost, edge.server_location]],
  [(r)-[edge:OFFLINE]->(s) | [s.id, edge.cost, edge.dual]];
