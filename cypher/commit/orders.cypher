// The orders of the requests, new or stored, that have been booked, offered, amended or assigned by hand.
CALL () {
  UNWIND range(0, size($orders.id) - 1) AS i
  MATCH (r:RmRequest {pool: $pool, id: $orders.id[i]}) USING INDEX SEEK r:RmRequest(pool, id)
  SET r += <orders>
}
