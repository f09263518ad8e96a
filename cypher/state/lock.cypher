// Takes the write lock of $pool until the transaction ends, and then reads its header.
MATCH (p:RmPool {name: $pool})
// Any write takes the lock. Setting a property from itself would deadlock a waiter with the holder's commit.
SET p.locked = true REMOVE p.locked
RETURN properties(p);
