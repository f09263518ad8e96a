// Looks up, once, each server that the later parts name. They do so by its index in $servers.id.
CALL () {
  UNWIND $servers.id AS id
  MATCH (s:RmServer {pool: $pool, id: id}) USING INDEX SEEK s:RmServer(pool, id)
  RETURN collect(s) AS servers
}
// A server that is gone would shift the indices. Dividing by zero then undoes the transaction.
WITH servers WHERE 1 / CASE size(servers) WHEN size($servers.id) THEN 1 ELSE 0 END = 1
