// Deletes the log entries that end at these steps.
CALL () {
  UNWIND $dropped_log AS step
  MATCH (e:RmLog {pool: $pool, step: step}) USING INDEX SEEK e:RmLog(pool, step)
  DELETE e
}
