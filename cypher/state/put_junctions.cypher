// Nodes of the road network: number, id, location, and the number of their map.
UNWIND $rows AS row
CREATE (:Junction:RmPart {pool: $pool, number: row[0], id: row[1], location: row[2], map: row[3]});
