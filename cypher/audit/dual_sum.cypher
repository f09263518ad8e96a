// Σy = w(M*), over the requests and the slots of the offline matching.
CALL () {
  MATCH (r:RmRequest {pool: $pool}) WHERE r.id IS NOT NULL
  RETURN sum(r.dual) AS requests
}
CALL () {
  MATCH (s:RmServer {pool: $pool}) WHERE s.id IS NOT NULL
  RETURN sum(s.dual * (s.used - s.sealed)) AS slots, sum(reduce(sum = 0.0, c IN [()-[edge:OFFLINE]->(s) | edge.cost] | sum + c)) AS cost
}
WITH requests, slots, cost WHERE NOT abs(requests + slots - cost) <= 1e-9 * (abs(requests) + abs(slots))
RETURN null AS request, null AS server, 'Σy = ' + (requests + slots) + ', but w(M*) = ' + cost AS problem;
