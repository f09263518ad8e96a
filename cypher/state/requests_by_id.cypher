// The requests with these $ids, with their edges.
UNWIND $ids AS id
MATCH (r:RmRequest {pool: $pool, id: id}) USING INDEX SEEK r:RmRequest(pool, id)
RETURN properties(r),
  [(r)-[edge:ASSIGNED]->(s) | [s.id, edge.cost, edge.server_location]],
  [(r)-[edge:OFFLINE]->(s) | [s.id, edge.cost, edge.dual]];
