// The requests that came after number $after while the pool had prices, with their edges.
MATCH (r:RmRequest {pool: $pool}) USING INDEX SEEK r:RmRequest(pool, recent)
WHERE r.recent > $after
RETURN properties(r),
  [(r)-[edge:ASSIGNED]->(s) | [s.id, edge.cost, edge.server_location]],
  [(r)-[edge:OFFLINE]->(s) | [s.id, edge.cost, edge.dual]];
