// Deletes some of the pool's pages of figures, which may be long, and counts them.
MATCH (f:RmFigures {pool: $pool}) USING INDEX SEEK f:RmFigures(pool, kind, last, first)
WHERE f.kind IS NOT NULL AND f.last IS NOT NULL AND f.first IS NOT NULL
WITH f LIMIT 500
DELETE f
RETURN count(*);
