// The entries of the log that end after step $after, for about $most events; with those if $events.
MATCH (e:RmLog {pool: $pool}) USING INDEX SEEK e:RmLog(pool, step)
WHERE e.step > $after
WITH e.step AS start ORDER BY e.pool, e.step LIMIT 1
MATCH (e:RmLog {pool: $pool}) USING INDEX SEEK e:RmLog(pool, step)
WHERE start <= e.step < start + $most
WITH e ORDER BY e.step
RETURN collect([e.first, e.step, e.time, e.token, e.touched, CASE WHEN $events THEN e.events END]);
