// A new pool.
CREATE (p:Pool:RmPool) SET p = $header;
