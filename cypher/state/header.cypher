// The settings and totals of $pool.
MATCH (p:RmPool {name: $pool}) RETURN properties(p);
