// The names of all pools.
MATCH (p:RmPool) RETURN p.name;
