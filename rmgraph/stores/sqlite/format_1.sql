-- The tables of format 1, which every file begins with.
-- A location is a place's name, or its coordinates as little-endian doubles. `band` is the whole part of a
-- spot's x: with y, it makes the spatial index. Only format 1 uses a server's `version`.
CREATE TABLE pools (
    uid TEXT PRIMARY KEY, key INTEGER NOT NULL UNIQUE, name TEXT NOT NULL UNIQUE,
    version INTEGER NOT NULL, header TEXT NOT NULL
) WITHOUT ROWID;

CREATE TABLE servers (
    pool INTEGER NOT NULL, version INTEGER NOT NULL, band INTEGER NOT NULL, y REAL NOT NULL,
    id TEXT NOT NULL, number INTEGER NOT NULL, location BLOB NOT NULL, spot BLOB NOT NULL,
    capacity INTEGER NOT NULL, added INTEGER NOT NULL, used INTEGER NOT NULL, sealed INTEGER NOT NULL,
    dual REAL NOT NULL, price REAL, wide INTEGER, origin BLOB, retired INTEGER
);
CREATE UNIQUE INDEX servers_by_id ON servers (pool, id);
CREATE INDEX servers_by_spot ON servers (pool, band, y);
CREATE INDEX servers_by_version ON servers (pool, version);
CREATE INDEX servers_wide ON servers (pool) WHERE wide;

CREATE TABLE requests (
    pool INTEGER NOT NULL,
    id TEXT NOT NULL, seq INTEGER NOT NULL, location BLOB NOT NULL, step INTEGER NOT NULL,
    status TEXT NOT NULL, recent INTEGER,
    server TEXT, cost REAL, server_location BLOB, phi REAL, price REAL,
    nearest TEXT, nearest_cost REAL, nearest_price REAL, path TEXT, path_costs BLOB,
    offline TEXT, offline_cost REAL, slot_dual REAL, dual REAL NOT NULL, sealed_cost REAL,
    released INTEGER, released_at BLOB
);
CREATE UNIQUE INDEX requests_by_id ON requests (pool, id);
CREATE INDEX requests_by_offline ON requests (pool, offline) WHERE offline IS NOT NULL;
CREATE INDEX requests_recent ON requests (pool, recent) WHERE recent IS NOT NULL;
CREATE INDEX requests_unserved ON requests (pool) WHERE status = 'unserved';

-- A network, a cost table or a forecast's history: names as JSON, arrays in numpy's .npy format.
CREATE TABLE parts (pool INTEGER NOT NULL, name TEXT NOT NULL, value BLOB NOT NULL, PRIMARY KEY (pool, name));
