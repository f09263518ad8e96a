"""Files past the limits are refused by name, in far less memory than they would take."""

import gzip
import resource

import pytest

from tests.helpers import run

MEGABYTE_OF_ROWS = b"1,2\n" * 2**18


def cap_memory():
    resource.setrlimit(resource.RLIMIT_AS, (1_500_000_000, 1_500_000_000))


def bomb(folder):
    """A few megabytes that unpack to 6 GB."""
    (path := folder / "points.csv.gz").write_bytes(
        gzip.compress(b"x,y\n") + gzip.compress(MEGABYTE_OF_ROWS) * 6_000
    )
    return path


def five_gibibytes(folder):
    with (path := folder / "points.csv").open("wb") as file:
        file.write(b"x,y\n" + MEGABYTE_OF_ROWS)
        file.truncate(5 * 2**30)  # which takes no room
    return path


@pytest.mark.parametrize("make", [bomb, five_gibibytes])
@pytest.mark.parametrize(
    "command", [["ingest"], ["create", "--network"], ["compare", "--fleet", 3, "--trips"]]
)
def test_a_file_past_the_limit_is_refused_under_a_cap_on_memory(tmp_path, make, command):
    path = make(tmp_path)
    errors = run(*command, path, cwd=tmp_path, preexec_fn=cap_memory, expect=2).stderr
    assert (path.name in errors, "memory" in errors) == (True, False), errors
    assert not (tmp_path / "rmgraph.db").exists()
