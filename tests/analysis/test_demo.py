import pytest

import rmgraph
from rmgraph import ConflictError, InputError
from rmgraph.analysis.demo import city, demo


def test_an_interrupted_demo_goes_on_and_reports_what_the_pool_holds(connect, tmp_path):
    cabs, riders, _ = city()
    pool = connect()
    pool.ingest(cabs, metric="geo")
    pool.match_all(list(riders.items())[:40])
    made = demo(pool, tmp_path / "page.html")
    status = pool.status()
    assert (status.servers, status.assigned) == (len(cabs), len(riders))
    assert made.audit.ok
    assert made.comparison.policies["rm"].cost == pytest.approx(status.online_cost)
    assert status.lower_bound <= made.comparison.optimum <= status.offline_cost
    assert (tmp_path / "page.html").read_text(encoding="utf-8") == made.html


@pytest.mark.parametrize("cabs", [{"mine": (59.9, 10.7)}, dict.fromkeys(city()[0], (59.9, 10.7))])
def test_a_users_own_pool_is_left_alone(connect, tmp_path, cabs):
    pool = connect()
    pool.ingest(cabs, metric="geo")
    before = pool.status()
    with pytest.raises(ConflictError, match="another --pool"):
        demo(pool, tmp_path / "page.html")
    assert pool.status() == before
    assert not (tmp_path / "page.html").exists()


def test_an_output_that_cannot_be_written_stops_the_demo_before_it_stores_anything(tmp_path):
    with rmgraph.connect(tmp_path / "pools.db") as pool, pytest.raises(InputError, match="Cannot write"):
        demo(pool, tmp_path / "missing" / "page.html")
    assert list(tmp_path.iterdir()) == []


def test_the_demo_runs_with_prices_and_leads_with_their_gain(tmp_path):
    with rmgraph.connect(tmp_path / "pools.db") as pool:
        made = demo(pool)
    assert made.audit.ok
    assert {"nearest", "rm", "rm-prices"} <= set(made.comparison.policies)
    assert made.comparison.best == "pool"
    assert made.comparison.policies["pool"].cost < 0.95 * made.comparison.policies["nearest"].cost
