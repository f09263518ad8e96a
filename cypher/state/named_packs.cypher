// The packs of a later map, or of speeds, whose numbers begin with $prefix. They are empty unless $contents.
MATCH (n:RmPart {pool: $pool}) USING INDEX SEEK n:RmPart(pool, number)
WHERE n.number STARTS WITH $prefix
RETURN n.number, n.name, CASE WHEN $contents THEN n.content END;
