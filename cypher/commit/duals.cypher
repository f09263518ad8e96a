// The servers whose duals have moved take the duals of their offline edges, and of those requests, with them.
// That is quicker than looking up each request that the table lists.
CALL (servers) {
  UNWIND $duals.offline AS index
  WITH DISTINCT servers[index] AS s
  MATCH (r)-[edge:OFFLINE]->(s)
  SET edge.dual = s.dual, r.dual = edge.cost - s.dual
}
