// A server that is paused or retired has been given no request since.
MATCH (r:RmRequest {pool: $pool})-[:ASSIGNED]->(s) WHERE r.id IS NOT NULL AND r.step > coalesce(s.paused, s.retired)
RETURN r.id AS request, s.id AS server,
  'it was assigned at step ' + r.step + ', but its server stopped at step ' + coalesce(s.paused, s.retired) AS problem;
