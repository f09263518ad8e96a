// Which pool has the name $pool now, and its version.
MATCH (p:RmPool {name: $pool}) RETURN p.uid, p.version;
