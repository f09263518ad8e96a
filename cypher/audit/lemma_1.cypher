// Lemma 1: Σφ >= (t-1)/2·w(M) + (t+1)/2·w(M*), where a sealed pair counts in M* at its last cost.
// The pool keeps the share of the assignments that were declined or forgotten. It needs the triangle inequality.
MATCH (p:RmPool {name: $pool}) WHERE p.triangle
MATCH (r:RmRequest {pool: $pool}) WHERE r.id IS NOT NULL
WITH p, sum(r.phi) AS phi, sum(head([(r)-[edge:ASSIGNED]->() | edge.cost])) AS online,
  sum(coalesce(r.sealed_cost, head([(r)-[edge:OFFLINE]->() | edge.cost]))) AS offline
WITH phi + coalesce(p.past_phi, 0) AS phi,
  (p.t - 1) / 2 * online + (p.t + 1) / 2 * offline + coalesce(p.past_bound, 0) AS bound
WHERE NOT phi >= bound * (1 - 1e-8)
RETURN null AS request, null AS server, 'Σφ = ' + phi + ' is below the bound ' + bound AS problem;
