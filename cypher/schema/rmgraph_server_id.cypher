// A server's id is unique in its pool.
CREATE CONSTRAINT rmgraph_server_id IF NOT EXISTS FOR (s:RmServer) REQUIRE (s.pool, s.id) IS UNIQUE;
