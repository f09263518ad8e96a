// The details of the servers in which they have changed.
CALL (servers) {
  UNWIND range(0, size($details.id) - 1) AS i
  WITH i, servers[$details.id[i]] AS s
  SET s += <details>
}
