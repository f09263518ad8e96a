// No assignment is over a forbidden pair, and none since the pool's cost limit was set is beyond that.
MATCH (p:RmPool {name: $pool})
MATCH (r:RmRequest {pool: $pool})-[edge:ASSIGNED]->(s) WHERE r.id IS NOT NULL
  AND (edge.cost = Infinity OR (r.step >= p.max_cost_since AND edge.cost > p.max_cost))
RETURN r.id AS request, s.id AS server, 'it costs ' + edge.cost + ', which the pool does not allow' AS problem;
