// Deletes the pool's first log entries, for about $rows events, and counts them.
MATCH (e:RmLog {pool: $pool}) USING INDEX SEEK e:RmLog(pool, step)
WHERE e.step IS NOT NULL
WITH e.step AS start ORDER BY e.pool, e.step LIMIT 1
MATCH (e:RmLog {pool: $pool}) USING INDEX SEEK e:RmLog(pool, step)
WHERE e.step < start + $rows
DELETE e
RETURN count(*);
