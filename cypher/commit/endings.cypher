// The stored requests that have ended.
CALL () {
  UNWIND range(0, size($endings.id) - 1) AS i
  MATCH (r:RmRequest {pool: $pool, id: $endings.id[i]}) USING INDEX SEEK r:RmRequest(pool, id)
  SET r += <endings>
}
