// The loads of the servers in which they have changed.
CALL (servers) {
  UNWIND range(0, size($loads.id) - 1) AS i
  WITH i, servers[$loads.id[i]] AS s
  SET s += <loads>
}
