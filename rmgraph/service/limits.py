"""What the service takes at most. Past these it answers 413 or 503 at once."""

BODY_BYTES = 2**20
LIST_LENGTH = 1_000  # events in one body
QUEUED_EVENTS = 10_000  # of one pool, waiting for a commit
QUEUED_BYTES = 16 * 2**20  # of their bodies
OPEN_CALLS = 1_000
OPEN_BYTES = 64 * 2**20  # of bodies that are being received or answered
FEED_CLIENTS = 100
OPEN_POOLS = 200
PAGE = 1_000  # rows

BODY_SECONDS = 10.0  # for a client to send its body
STORE_SECONDS = 1.0  # for a lost store to come back, before the answer is 503
