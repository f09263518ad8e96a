// No request is with a server that has declined it, unless an operator has chosen that.
MATCH (r:RmRequest {pool: $pool})-[:ASSIGNED]->(s) WHERE r.id IS NOT NULL AND s.id IN r.declined_by
  AND coalesce(r.rule, '') <> 'hand'
RETURN r.id AS request, s.id AS server, 'its server has declined it' AS problem;
