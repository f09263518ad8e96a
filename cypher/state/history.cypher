// The points of the latest forecast.
MATCH (h:RmPart {pool: $pool, number: -2}) RETURN h.points;
