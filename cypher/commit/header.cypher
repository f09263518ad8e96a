// A commit is one statement: this part, then some of the other files here: see commits.py. Each of
// those writes the table of its name in a Delta (rmgraph/model/delta.py). The table is a map of columns,
// and <table> stands for a map of the properties in its row i.
// No row is returned, and nothing is written, unless $pool is still at $version.
MATCH (p:RmPool {name: $pool})
// Any write takes the node's lock, so the test below is exact.
SET p.locked = true REMOVE p.locked
WITH p WHERE p.version = $version AND p.uid = $uid
SET p += $header
WITH p
