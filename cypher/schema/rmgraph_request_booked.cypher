// Finds the booked requests by their pickup time. All others stay out of it.
CREATE INDEX rmgraph_request_booked IF NOT EXISTS FOR (r:RmRequest) ON (r.pool, r.booked);
