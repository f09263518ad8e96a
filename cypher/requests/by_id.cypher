// The requests with these $ids.
UNWIND $ids AS id
MATCH (r:RmRequest {pool: $pool, id: id}) USING INDEX SEEK r:RmRequest(pool, id)
