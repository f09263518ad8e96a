// Ends each selection. Returns one record, with a column for each field.
WITH properties(r) AS n,
  head([(r)-[edge:ASSIGNED]->(s) | edge {.*, to: s.id}]) AS ASSIGNED,
  head([(r)-[edge:OFFLINE]->(s) | edge {.*, to: s.id}]) AS OFFLINE
RETURN <columns>;
