// The entries of the log that end after step $after and up to step $to, and have $text somewhere.
MATCH (e:RmLog {pool: $pool}) USING INDEX SEEK e:RmLog(pool, step)
WHERE $after < e.step <= $to AND (e.touched CONTAINS $text OR e.events CONTAINS $text)
WITH e ORDER BY e.step
RETURN collect([e.first, e.step, e.time, e.token, e.touched, e.events]);
