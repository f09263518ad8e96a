// A request's id is unique in its pool, so one that is sent twice cannot be decided twice.
CREATE CONSTRAINT rmgraph_request_id IF NOT EXISTS FOR (r:RmRequest) REQUIRE (r.pool, r.id) IS UNIQUE;
