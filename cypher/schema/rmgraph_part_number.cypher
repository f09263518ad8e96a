// Junctions and the rows of a cost table count from 0. A table's columns are part -1, a history is part -2,
// and the first map's packs count down from -3. The junctions of a later map count from its number times 2^32.
// Any other part has a name in place of a number, such as 'map 2 000013'.
CREATE CONSTRAINT rmgraph_part_number IF NOT EXISTS FOR (n:RmPart) REQUIRE (n.pool, n.number) IS UNIQUE;
