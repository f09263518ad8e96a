// Each server's slots in use, the requests that it has had, and the distance that they cost. Busiest first.
MATCH (s:RmServer {pool: $pool}) WHERE s.id IS NOT NULL
OPTIONAL MATCH ()-[edge:ASSIGNED]->(s)
RETURN s.id AS server, s.used AS used, s.capacity AS capacity, count(edge) AS requests, sum(edge.cost) AS cost
ORDER BY requests DESC, cost DESC, server;
