// Finds the latest requests of a pool with prices. Other pools' requests stay out of it.
CREATE INDEX rmgraph_request_recent IF NOT EXISTS FOR (r:RmRequest) ON (r.pool, r.recent);
