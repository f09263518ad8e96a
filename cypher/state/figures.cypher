// The first $most pages of this $kind that may have a line from $since to before $until, as of $step.
MATCH (f:RmFigures {pool: $pool, kind: $kind}) USING INDEX SEEK f:RmFigures(pool, kind, last, first)
WHERE f.last >= $since AND f.first < $until AND f.step <= $step
WITH f ORDER BY f.pool, f.kind, f.last LIMIT $most
RETURN collect([f.kind, f.first, f.last, f.step, f.number, f.lines]);
