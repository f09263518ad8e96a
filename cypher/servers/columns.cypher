// Follows each of the other files here. Returns one record: a column for each field, and if $pairs, the
// offline edges of each busy server.
WITH s, properties(s) AS n
RETURN <columns>,
  collect(CASE WHEN $pairs AND n.used > 0 THEN [(r)-[edge:OFFLINE]->(s) | [n.id, r.id, r.seq, edge.cost, <location>]] END);
