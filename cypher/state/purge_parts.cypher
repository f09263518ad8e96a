// Deletes as many of the pool's parts as suit a small heap, and counts them. Rows and packs can be long.
MATCH (n:RmPart {pool: $pool}) USING INDEX SEEK n:RmPart(pool, number)
WHERE n.number IS NOT NULL
WITH n LIMIT 5000
WITH collect(n) AS parts, max(n.cells) AS packed
WITH parts, coalesce(packed, 0) + size(coalesce(last(parts).costs, last(parts).places, [0])) AS cells
UNWIND parts[..1 + 500000 / cells] AS n
DETACH DELETE n
RETURN count(*);
