// Finds the few servers whose pairs a new server can break from far away.
CREATE INDEX rmgraph_server_wide IF NOT EXISTS FOR (s:RmServer) ON (s.pool, s.wide);
