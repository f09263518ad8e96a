// Finds the requests by the time at which they ended. The open ones stay out of it.
CREATE INDEX rmgraph_request_ended IF NOT EXISTS FOR (r:RmRequest) ON (r.pool, r.ended);
