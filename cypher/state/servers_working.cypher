// A page of the servers that have not retired and finished, with their offline edges.
MATCH (s:RmServer {pool: $pool}) USING INDEX SEEK s:RmServer(pool, id)
WHERE s.id > $after AND (s.retired IS NULL OR s.used > 0)
WITH s ORDER BY s.pool, s.id LIMIT $page
RETURN collect([properties(s), [(r)-[edge:OFFLINE]->(s) | [r.id, r.seq, r.location, edge.cost]]]);
