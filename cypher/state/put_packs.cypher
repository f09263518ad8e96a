// Pieces of the road network's arrays: number, the array's name, content. `cells` is its size in numbers.
UNWIND $rows AS row
CREATE (:RoadPack:RmPart {pool: $pool, number: row[0], name: row[1], content: row[2], cells: size(row[2]) / 8});
