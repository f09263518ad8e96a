// What the pool's decisions have cost: counts, total, mean, 95th percentile and longest, and w(M*).
MATCH (r:RmRequest {pool: $pool}) WHERE r.id IS NOT NULL
WITH r, head([(r)-[edge:ASSIGNED]->() | edge.cost]) AS cost
RETURN count(r) AS requests, count(cost) AS assigned, sum(cost) AS online_cost, avg(cost) AS mean,
  percentileCont(cost, 0.95) AS p95, max(cost) AS longest,
  sum(head([(r)-[edge:OFFLINE]->() | edge.cost])) AS offline_cost;
