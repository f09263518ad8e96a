// Both matchings use the same servers: each busy slot has one offline edge, or is sealed.
MATCH (s:RmServer {pool: $pool}) WHERE s.id IS NOT NULL
WITH s, COUNT { (r)-[:ASSIGNED]->(s) WHERE r.released IS NULL } AS online, COUNT { ()-[:OFFLINE]->(s) } AS offline
WHERE NOT coalesce(online = offline + s.sealed AND s.sealed >= 0, false)
RETURN null AS request, s.id AS server,
  online + ' online edges, but ' + offline + ' offline and ' + coalesce(s.sealed, 'no') + ' sealed' AS problem;
