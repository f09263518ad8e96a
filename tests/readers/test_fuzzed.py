"""What fuzz.py has found, and that its seeds still run."""

import pytest

from rmgraph.readers import read_points, read_trips
from tests.readers import fuzz


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("x,y\n1.5,1e308\n", "line 2: y 1e+308 is outside"),
        ("start_time,end_time,start_x,end_x\n45001.1,-1e308,1,2\n", "line 2: time -1e+308 is beyond"),
        ("start_time,end_time,start_x,end_x\n1e308,-1e308,1,2\n", "line 2: time 1e+308 is beyond"),
    ],
)
def test_a_huge_number_is_a_bad_row_and_overflows_nothing(write, refusal, content, cause):
    reader = (read_trips, write(content)) if "time" in content else (read_points, write(content), "servers")
    assert cause in refusal(*reader)


@pytest.mark.parametrize("target", fuzz.SEEDS)
def test_some_seed_of_each_target_is_a_good_file(tmp_path, target):
    assert sum(fuzz.read(target, b"\0" + seed.encode(), tmp_path / "input") for seed in fuzz.SEEDS[target])
