// The unserved requests, which have no edges.
MATCH (r:RmRequest {pool: $pool}) USING INDEX SEEK r:RmRequest(pool, id)
WHERE r.id IS NOT NULL AND r.status = 'unserved'
RETURN properties(r), [] AS online, [] AS offline;
