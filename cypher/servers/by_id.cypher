// The servers with these $ids.
UNWIND $ids AS id
MATCH (s:RmServer {pool: $pool, id: id}) USING INDEX SEEK s:RmServer(pool, id)
