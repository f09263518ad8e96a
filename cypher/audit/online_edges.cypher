// An assigned request has exactly one online edge, to a server of its pool. Any other has none.
// While it runs, `holder` is that server's id, unless the pool has yet to migrate.
MATCH (r:RmRequest {pool: $pool}) WHERE r.id IS NOT NULL
WITH r, [(r)-[:ASSIGNED]->(s) | s:RmServer AND s.pool = $pool] AS edges
WHERE NOT coalesce(edges = CASE r.status WHEN 'assigned' THEN [true] WHEN 'unserved', 'booked', 'waiting', 'withdrawn', 'expired' THEN [] END, false)
RETURN r.id AS request, null AS server,
  'it is ' + coalesce(r.status, 'without status') + ' and has ' + size(edges) + ' online edges, of which '
  + size([ours IN edges WHERE ours]) + ' in the pool' AS problem
UNION ALL
MATCH (p:RmPool {name: $pool}) WHERE p.migrating = false AND p.format >= 3
MATCH (r:RmRequest {pool: $pool}) WHERE r.id IS NOT NULL
WITH r, [(r)-[:ASSIGNED]->(s) WHERE r.released IS NULL | s.id] AS holders
WHERE CASE WHEN r.holder IS NULL THEN holders <> [] ELSE NOT r.holder IN holders END
RETURN r.id AS request, null AS server,
  'its holder is ' + coalesce(r.holder, 'missing') + ', which its online edge does not bear out' AS problem;
