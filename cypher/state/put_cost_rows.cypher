// Rows of the cost table: number, servers' place, costs.
UNWIND $rows AS row
CREATE (:CostRow:RmPart {pool: $pool, number: row[0], place: row[1], costs: row[2]});
