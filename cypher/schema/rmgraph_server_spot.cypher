// The spatial index. A spot is a location on the pool's own flat map: see rmgraph/model/frame.py.
CREATE POINT INDEX rmgraph_server_spot IF NOT EXISTS FOR (s:RmServer) ON (s.spot);
