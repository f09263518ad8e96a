-- What the formats after 1 add, beside a column for each new field of a server or a request.
-- The log's columns are the fields of `Entry` in model/log.py. Its `events` are text, or a blob of packed moves.
CREATE TABLE IF NOT EXISTS log (
    pool INTEGER NOT NULL, first INTEGER NOT NULL, step INTEGER NOT NULL, time REAL,
    token TEXT NOT NULL, touched TEXT, events TEXT NOT NULL
);
CREATE UNIQUE INDEX IF NOT EXISTS log_by_step ON log (pool, step);
CREATE INDEX IF NOT EXISTS requests_waiting ON requests (pool) WHERE waiting;
CREATE INDEX IF NOT EXISTS requests_booked ON requests (pool, booked) WHERE booked IS NOT NULL;
CREATE INDEX IF NOT EXISTS requests_running ON requests (pool, server)
    WHERE server IS NOT NULL AND released IS NULL;
CREATE INDEX IF NOT EXISTS requests_ended ON requests (pool, ended, seq) WHERE ended IS NOT NULL;
-- Its columns are the fields of `Page` in model/figures.py.
CREATE TABLE IF NOT EXISTS figures (
    pool INTEGER NOT NULL, kind TEXT NOT NULL, first REAL NOT NULL, last REAL NOT NULL,
    step INTEGER NOT NULL, number INTEGER NOT NULL, lines TEXT NOT NULL
);
CREATE INDEX IF NOT EXISTS figures_by_time ON figures (pool, kind, last, first, step, number);
