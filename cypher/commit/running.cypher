// Puts the stored requests with these ids into the index of the running ones.
CALL () {
  UNWIND $running AS id
  MATCH (r:RmRequest {pool: $pool, id: id}) USING INDEX SEEK r:RmRequest(pool, id)
  MATCH (r)-[:ASSIGNED]->(s)
  SET r.holder = s.id
}
