// The pool's running totals, which `status` reports, agree with its nodes and edges and what it has forgotten.
MATCH (p:RmPool {name: $pool})
CALL () {
  MATCH (s:RmServer {pool: $pool}) WHERE s.id IS NOT NULL
  WITH CASE
    WHEN s.retired IS NOT NULL THEN 'retired' WHEN s.paused IS NOT NULL THEN 'paused'
    WHEN s.silent IS NOT NULL THEN 'silent' WHEN s.away IS NOT NULL THEN 'away' ELSE 'open'
  END AS state, count(s) AS number, sum(s.capacity - s.used) AS slots
  RETURN sum(number) AS servers, sum(CASE state WHEN 'open' THEN slots END) AS free,
    sum(CASE state WHEN 'retired' THEN number END) AS retired, sum(CASE state WHEN 'paused' THEN number END) AS paused,
    sum(CASE state WHEN 'silent' THEN number END) AS silent, sum(CASE state WHEN 'away' THEN number END) AS away
}
CALL () {
  MATCH (r:RmRequest {pool: $pool}) WHERE r.id IS NOT NULL
  WITH r, head([(r)-[edge:ASSIGNED]->() | edge.cost]) AS cost
  RETURN count(r) AS requests, sum(r.seq) AS seqs, count(cost) AS assigned, count(r.sealed_cost) AS sealed,
    count(CASE WHEN cost IS NOT NULL THEN r.released END) AS released,
    count(CASE WHEN cost IS NULL THEN r.released END) AS withdrawn,
    count(r.waiting) AS waiting, count(CASE r.status WHEN 'expired' THEN 1 END) AS expired,
    count(r.booked) AS booked, count(r.accept_by) AS offered, count(r.heading) AS headed,
    sum(cost) AS online, sum(head([(r)-[edge:OFFLINE]->() | edge.cost])) AS offline
}
// A total that is missing is 0. A pool that keeps no count of withdrawals has none to check.
WITH *, coalesce(p.forgotten, 0) AS gone, coalesce(p.forgotten_assigned, 0) AS gone_assigned,
  coalesce(p.forgotten_expired, 0) AS gone_expired, online + coalesce(p.forgotten_cost, 0) AS paid
WITH *, 1e-9 * (paid + offline) AS tolerance
UNWIND [
  ['servers', p.servers, servers, 0], ['retired', p.retired, retired, 0], ['free', p.free, free, 0],
  ['paused', coalesce(p.paused, 0), paused, 0], ['requests', p.requests, requests + gone, 0],
  ['the sum of seq', p.requests * (p.requests + 1) / 2, seqs + coalesce(p.forgotten_seqs, 0), 0],
  ['assigned', p.assigned, assigned + gone_assigned, 0], ['sealed', p.sealed, sealed + gone_assigned, 0],
  ['released', p.released, released + gone_assigned, 0], ['waiting', coalesce(p.waiting, 0), waiting, 0],
  ['silent', coalesce(p.silent, 0), silent, 0], ['away', coalesce(p.away, 0), away, 0],
  ['booked', coalesce(p.booked, 0), booked, 0], ['offered', coalesce(p.offered, 0), offered, 0],
  ['headed', coalesce(p.headed, 0), headed, 0],
  ['expired', coalesce(p.expired, 0), expired + gone_expired, 0],
  ['withdrawn', coalesce(p.withdrawn, withdrawn), withdrawn + gone - gone_assigned - gone_expired, 0],
  ['online_cost', p.online_cost, paid, tolerance], ['offline_cost', p.offline_cost, offline, tolerance]
] AS total
WITH total WHERE NOT coalesce(abs(total[1] - total[2]) <= total[3], false)
RETURN null AS request, null AS server,
  total[0] + ' should be ' + coalesce(total[1], 'stored') + ', but is ' + total[2] AS problem;
