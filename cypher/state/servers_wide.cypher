// The wide servers, with their offline edges.
MATCH (s:RmServer {pool: $pool, wide: true}) USING INDEX SEEK s:RmServer(pool, wide)
RETURN properties(s), [(r)-[edge:OFFLINE]->(s) | [r.id, r.seq, r.location, edge.cost]];
