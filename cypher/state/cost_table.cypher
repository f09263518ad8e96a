// The cost table: its columns, and each row.
MATCH (n:RmPart {pool: $pool}) USING INDEX SEEK n:RmPart(pool, number)
WHERE n.number >= -1
RETURN n.number, n.place, coalesce(n.costs, n.places);
