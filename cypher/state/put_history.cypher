// Replaces the forecast's points.
MERGE (h:RmPart {pool: $pool, number: -2}) SET h:History, h.points = $points;
