// Every node of ours carries a second label, Rm…, so that constraints and queries pass over other data.
CREATE CONSTRAINT rmgraph_pool_name IF NOT EXISTS FOR (p:RmPool) REQUIRE p.name IS UNIQUE;
