// Finds the running requests by their server's id. All others stay out of it.
CREATE INDEX rmgraph_request_holder IF NOT EXISTS FOR (r:RmRequest) ON (r.pool, r.holder);
