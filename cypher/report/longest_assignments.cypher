// The twenty longest assignments, with the nearest free server where another was chosen.
MATCH (r:RmRequest {pool: $pool})-[edge:ASSIGNED]->(s) WHERE r.id IS NOT NULL
RETURN r.seq AS seq, r.id AS request, s.id AS server, edge.cost AS cost, r.nearest AS nearest, r.nearest_cost AS nearest_cost
ORDER BY cost DESC, seq LIMIT 20;
