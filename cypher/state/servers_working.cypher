// Every server that has not retired and finished, with its offline edges.
MATCH (s:RmServer {pool: $pool}) USING INDEX SEEK s:RmServer(pool, id)
WHERE s.id IS NOT NULL AND (s.retired IS NULL OR s.used > 0)
RETURN properties(s), [(r)-[edge:OFFLINE]->(s) | [r.id, r.seq, r.location, edge.cost]];
