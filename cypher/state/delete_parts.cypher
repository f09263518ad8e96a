// Deletes up to $rows of the parts from number $first to $last, and counts them.
MATCH (n:RmPart {pool: $pool}) USING INDEX SEEK n:RmPart(pool, number)
WHERE $first <= n.number <= $last
WITH n LIMIT $rows
DETACH DELETE n
RETURN count(*);
