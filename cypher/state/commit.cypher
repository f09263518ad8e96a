// Applies one change whole, if $pool is still at $version. Returns no row, and writes nothing, if it is not.
// The lists are those of Change in rmgraph/stores/records.py. An edge names its server by its index in
// $added + $updated, so that each server is looked up once.
MATCH (p:RmPool {name: $pool})
// Any write takes the node's lock, so the test below is exact.
SET p.locked = true REMOVE p.locked
WITH p WHERE p.version = $version AND p.uid = $uid
SET p += $header
WITH p
CALL () {
  UNWIND $added AS properties
  CREATE (s:Server:RmServer) SET s = properties
  RETURN collect(s) AS added
}
CALL () {
  UNWIND $updated AS row
  MATCH (s:RmServer {pool: $pool, id: row[0]}) USING INDEX SEEK s:RmServer(pool, id)
  SET s += row[1]
  RETURN collect(s) AS updated
}
// A server that is gone would shift the indices. Dividing by zero then undoes the transaction.
WITH added + updated AS servers WHERE 1 / CASE size(updated) WHEN size($updated) THEN 1 ELSE 0 END = 1
CALL () {
  UNWIND $replaced AS id
  MATCH (r:RmRequest {pool: $pool, id: id}) USING INDEX SEEK r:RmRequest(pool, id)
  DELETE r
}
CALL (servers) {
  // properties; then server, cost and server's location; then offline server, cost and slot's dual
  UNWIND $requests AS row
  CREATE (r:Request:RmRequest) SET r = row[0]
  WITH r, row, servers[row[1]] AS online, servers[row[4]] AS offline WHERE online IS NOT NULL
  CREATE (r)-[:ASSIGNED {cost: row[2], server_location: row[3]}]->(online)
  WITH r, row, offline WHERE offline IS NOT NULL
  CREATE (r)-[:OFFLINE {cost: row[5], dual: row[6]}]->(offline)
}
CALL (servers) {
  // request, server, cost, slot's dual, request's dual
  UNWIND $rematched AS row
  MATCH (r:RmRequest {pool: $pool, id: row[0]})-[old:OFFLINE]->() USING INDEX SEEK r:RmRequest(pool, id)
  WITH r, old, row, servers[row[1]] AS s
  DELETE old
  CREATE (r)-[:OFFLINE {cost: row[2], dual: row[3]}]->(s)
  SET r.dual = row[4]
}
CALL () {
  UNWIND $reweighed AS row
  MATCH (r:RmRequest {pool: $pool, id: row[0]})-[edge:OFFLINE]->() USING INDEX SEEK r:RmRequest(pool, id)
  SET edge.dual = row[1], r.dual = row[2]
}
CALL () {
  UNWIND $sealed AS row
  MATCH (r:RmRequest {pool: $pool, id: row[0]})-[edge:OFFLINE]->() USING INDEX SEEK r:RmRequest(pool, id)
  DELETE edge
  SET r.dual = 0.0, r.sealed_cost = row[1]
}
CALL () {
  UNWIND $released AS row
  MATCH (r:RmRequest {pool: $pool, id: row[0]}) USING INDEX SEEK r:RmRequest(pool, id)
  SET r.released = row[1], r.released_at = row[2]
}
RETURN true AS applied;
