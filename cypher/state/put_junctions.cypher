// Nodes of the road network: number, id, location.
UNWIND $rows AS row
CREATE (:Junction:RmPart {pool: $pool, number: row[0], id: row[1], location: row[2]});
