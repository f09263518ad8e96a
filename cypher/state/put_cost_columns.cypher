// The requests' places of the cost table, in the order of its columns.
CREATE (:CostColumns:RmPart {pool: $pool, number: -1, places: $rows});
