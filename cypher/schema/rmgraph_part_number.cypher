// Junctions and the rows of a cost table count from 0. A table's columns are part -1, a history is part -2,
// and a network's packs count down from -3.
CREATE CONSTRAINT rmgraph_part_number IF NOT EXISTS FOR (n:RmPart) REQUIRE (n.pool, n.number) IS UNIQUE;
