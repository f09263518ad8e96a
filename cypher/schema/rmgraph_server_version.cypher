// Finds what other controllers have changed.
CREATE INDEX rmgraph_server_version IF NOT EXISTS FOR (s:RmServer) ON (s.pool, s.version);
