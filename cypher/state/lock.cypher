// Takes the write lock of $pool until the transaction ends, and then reads its header.
MATCH (p:RmPool {name: $pool})
SET p.version = p.version + 0
RETURN properties(p);
