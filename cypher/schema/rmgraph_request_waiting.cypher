// Finds the requests that are waiting. All others stay out of it.
CREATE INDEX rmgraph_request_waiting IF NOT EXISTS FOR (r:RmRequest) ON (r.pool, r.waiting);
