// The servers with these $ids, with their offline edges.
UNWIND $ids AS id
MATCH (s:RmServer {pool: $pool, id: id}) USING INDEX SEEK s:RmServer(pool, id)
RETURN properties(s), [(r)-[edge:OFFLINE]->(s) | [r.id, r.seq, r.location, edge.cost]];
