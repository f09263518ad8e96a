// New pages of figures. model/figures.py says what is in them.
CALL () {
  UNWIND $figures.id AS page
  CREATE (f:Figures:RmFigures {pool: $pool})
  SET f += page
}
