// The servers that have joined.
CALL () {
  UNWIND range(0, size($new_servers.id) - 1) AS i
  CREATE (:Server:RmServer <new_servers>)
}
