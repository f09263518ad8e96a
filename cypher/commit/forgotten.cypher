// Deletes the requests with these ids.
CALL () {
  UNWIND $forgotten AS id
  MATCH (r:RmRequest {pool: $pool, id: id}) USING INDEX SEEK r:RmRequest(pool, id)
  DETACH DELETE r
}
