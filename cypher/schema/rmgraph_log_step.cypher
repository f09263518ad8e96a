// Finds a pool's log entries by the step of their last event.
CREATE INDEX rmgraph_log_step IF NOT EXISTS FOR (e:RmLog) ON (e.pool, e.step);
