// The positions of the servers that have moved or reported.
CALL (servers) {
  UNWIND range(0, size($positions.id) - 1) AS i
  WITH i, servers[$positions.id[i]] AS s
  SET s += <positions>
}
