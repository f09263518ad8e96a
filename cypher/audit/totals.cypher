// The pool's running totals, which `status` reports, agree with its nodes and edges.
MATCH (p:RmPool {name: $pool})
CALL () {
  MATCH (s:RmServer {pool: $pool}) WHERE s.id IS NOT NULL
  RETURN count(s) AS servers, count(s.retired) AS retired, sum(CASE WHEN s.retired IS NULL THEN s.capacity - s.used END) AS free
}
CALL () {
  MATCH (r:RmRequest {pool: $pool}) WHERE r.id IS NOT NULL
  WITH r, head([(r)-[edge:ASSIGNED]->() | edge.cost]) AS cost
  RETURN count(r) AS requests, sum(r.seq) AS seqs, count(cost) AS assigned, count(r.sealed_cost) AS sealed,
    count(CASE WHEN cost IS NOT NULL THEN r.released END) AS released,
    sum(cost) AS online, sum(head([(r)-[edge:OFFLINE]->() | edge.cost])) AS offline
}
WITH p, servers, retired, free, requests, seqs, assigned, sealed, released, online, offline,
  1e-9 * (online + offline) AS tolerance
UNWIND [
  ['servers', p.servers, servers, 0], ['retired', p.retired, retired, 0], ['free', p.free, free, 0],
  ['requests', p.requests, requests, 0], ['the sum of seq', p.requests * (p.requests + 1) / 2, seqs, 0],
  ['assigned', p.assigned, assigned, 0], ['sealed', p.sealed, sealed, 0], ['released', p.released, released, 0],
  ['online_cost', p.online_cost, online, tolerance], ['offline_cost', p.offline_cost, offline, tolerance]
] AS total
WITH total WHERE NOT coalesce(abs(total[1] - total[2]) <= total[3], false)
RETURN null AS request, null AS server,
  total[0] + ' should be ' + coalesce(total[1], 'stored') + ', but is ' + total[2] AS problem;
