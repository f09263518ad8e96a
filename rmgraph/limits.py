"""The sizes past which input is refused. Each is far above real use."""

# Neo4j indexes about 8 kB a key, which holds a pool name and an id at four bytes a character.
ID_LENGTH = 1_000
POOL_NAME_LENGTH = 200

DIMENSIONS = 4_096
CAPACITY = 10**12
STEP = 2**62
# Squares of coordinates, and t times a sum of distances, must stay finite.
COORDINATE = 1e100
T = 1e12
SLOWEST = 1e-100  # of --speed, so that a cost divided by it stays finite

TAGS = 64  # of one server, or needs of one request
TAG_LENGTH = 100
DATA_BYTES = 16 * 2**10  # as JSON in UTF-8
SECONDS_AHEAD = 86_400  # of an event's time, against the controller's clock
LIVE_SECONDS_AHEAD = 60  # against the service's; a stored time that is further ahead yields to a report

SUSPICIOUS_SECONDS_AHEAD = 300  # a pool's clock that goes further ahead gets a warning

LINE_BYTES = 16 * 2**20
COLUMNS = 100_000
NESTING = 64
UNPACKED_BYTES = 4 * 2**30
# Real tables pack 3 to 30 times, and a file built to exhaust memory about 1,000 times.
UNPACK_RATIO = 200

PBF_BYTES = 2**30  # of an OpenStreetMap extract
STREET_POINTS = 10_000_000  # the nodes along the ways that a profile may use
BLOCKS = 500  # in force at once
SPEED_ROWS = 10_000_000
