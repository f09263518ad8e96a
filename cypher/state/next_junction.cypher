// The lowest number of a junction, from $first on.
MATCH (n:RmPart {pool: $pool}) USING INDEX SEEK n:RmPart(pool, number)
WHERE n.number >= $first
RETURN n.number ORDER BY n.pool, n.number LIMIT 1;
