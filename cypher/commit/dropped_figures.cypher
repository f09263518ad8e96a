// Deletes these pages of figures.
CALL () {
  UNWIND $dropped_figures.id AS page
  MATCH (f:RmFigures {pool: $pool, kind: page.kind, last: page.last, first: page.first})
    USING INDEX SEEK f:RmFigures(pool, kind, last, first)
  WHERE f.step = page.step AND f.number = page.number
  DELETE f
}
