// The stored requests whose offline edge has moved to another server, or has been sealed.
CALL (servers) {
  UNWIND range(0, size($pairs.id) - 1) AS i
  MATCH (r:RmRequest {pool: $pool, id: $pairs.id[i]}) USING INDEX SEEK r:RmRequest(pool, id)
  OPTIONAL MATCH (r)-[old:OFFLINE]->()
  DELETE old
  SET r += <pairs>
  WITH i, r, servers[$pairs.offline[i]] AS s WHERE s IS NOT NULL
  CREATE (r)-[:OFFLINE <pairs.OFFLINE>]->(s)
}
