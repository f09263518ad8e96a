// New decisions on stored requests.
CALL (servers) {
  UNWIND range(0, size($decisions.id) - 1) AS i
  MATCH (r:RmRequest {pool: $pool, id: $decisions.id[i]}) USING INDEX SEEK r:RmRequest(pool, id)
  OPTIONAL MATCH (r)-[old:ASSIGNED]->()
  DELETE old
  SET r += <decisions>
  WITH i, r, servers[$decisions.server[i]] AS s WHERE s IS NOT NULL
  CREATE (r)-[:ASSIGNED <decisions.ASSIGNED>]->(s)
}
