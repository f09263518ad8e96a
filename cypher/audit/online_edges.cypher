// An assigned request has exactly one online edge, to a server of its pool. Any other has none.
MATCH (r:RmRequest {pool: $pool}) WHERE r.id IS NOT NULL
WITH r, [(r)-[:ASSIGNED]->(s) | s:RmServer AND s.pool = $pool] AS edges
WHERE NOT coalesce(edges = CASE r.status WHEN 'assigned' THEN [true] WHEN 'unserved', 'waiting', 'withdrawn', 'expired' THEN [] END, false)
RETURN r.id AS request, null AS server,
  'it is ' + coalesce(r.status, 'without status') + ' and has ' + size(edges) + ' online edges, of which '
  + size([ours IN edges WHERE ours]) + ' in the pool' AS problem;
