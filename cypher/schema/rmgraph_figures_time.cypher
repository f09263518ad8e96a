// Finds the pages of figures that have lines about some time.
CREATE INDEX rmgraph_figures_time IF NOT EXISTS FOR (f:RmFigures) ON (f.pool, f.kind, f.last, f.first);
