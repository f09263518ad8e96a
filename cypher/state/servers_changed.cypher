// The servers that changed, or whose offline edges did, after $version.
MATCH (s:RmServer {pool: $pool}) USING INDEX SEEK s:RmServer(pool, version)
WHERE s.version > $version
RETURN properties(s), [(r)-[edge:OFFLINE]->(s) | [r.id, r.seq, r.location, edge.cost]];
