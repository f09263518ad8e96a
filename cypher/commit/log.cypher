// The entries that go into the log. A commit of events has one.
CALL () {
  UNWIND range(0, size($log.step) - 1) AS i
  CREATE (:LogEntry:RmLog <log>)
}
