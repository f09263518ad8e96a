// Deletes the pool's own node, once all else is gone.
MATCH (p:RmPool {name: $pool}) DETACH DELETE p;
