// Only a running request that the pool has assigned, and that no one has accepted, is an offer. None is past its time.
MATCH (p:RmPool {name: $pool})
MATCH (r:RmRequest {pool: $pool}) WHERE r.id IS NOT NULL AND r.accept_by IS NOT NULL
  AND NOT coalesce(r.status = 'assigned' AND r.released IS NULL AND r.accepted IS NULL
    AND coalesce(r.rule, '') <> 'hand' AND r.accept_by > coalesce(p.clock, 0), false)
RETURN r.id AS request, null AS server,
  'it is ' + coalesce(r.status, 'without status') + ', and cannot be an offer until ' + r.accept_by AS problem;
