// An assigned request has one offline edge or is sealed, never both. A pool that is the paper's seals none.
MATCH (p:RmPool {name: $pool})
MATCH (r:RmRequest {pool: $pool}) WHERE r.id IS NOT NULL
WITH p, r, COUNT { (r)-[:OFFLINE]->() } AS edges, CASE WHEN r.sealed_cost IS NULL THEN 0 ELSE 1 END AS sealed
WHERE edges + sealed <> CASE r.status WHEN 'assigned' THEN 1 ELSE 0 END
  OR (sealed = 1 AND NOT p.changed AND p.pricing IS NULL AND NOT coalesce(p.constrained, false))
RETURN r.id AS request, null AS server,
  'it has ' + edges + ' offline edges and is ' + CASE sealed WHEN 1 THEN 'sealed' ELSE 'not sealed' END AS problem;
