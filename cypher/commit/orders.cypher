// The orders of the requests, new or stored, that have been booked, offered, amended, assigned by hand or
// given a heading, or that await a busy server.
CALL () {
  UNWIND range(0, size($orders.id) - 1) AS i
  MATCH (r:RmRequest {pool: $pool, id: $orders.id[i]}) USING INDEX SEEK r:RmRequest(pool, id)
  SET r += <orders>
}
