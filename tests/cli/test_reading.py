"""The flags that settle how a network, a table or an id is read, and the warnings that name them."""

import pytest

import rmgraph
from tests.helpers import run, table, write_csv


@pytest.fixture
def rm(tmp_path):
    return lambda *arguments: run(*arguments, cwd=tmp_path)


@pytest.mark.parametrize(
    ("flags", "cost"),
    [
        ("--network pairs.csv --weight min", 8),
        ("--network pairs.csv --weight min --undirected", 3),
        ("--network pairs.csv --column cost=eur", 2),
        ("--network pairs.csv --column cost=eur --directed", 9),
        ("--costs pairs.csv --weight min", 8),
    ],
)
def test_flags_name_the_columns_and_the_direction(rm, tmp_path, flags, cost):
    rows = [("hub", "quay", 8, 9), ("quay", "hub", 3, 9), ("quay", "mill", 1, 1), ("mill", "hub", 20, 1)]
    write_csv(tmp_path / "pairs.csv", "van,naar,min,eur", rows[: 2 if "--costs" in flags else 4])
    write_csv(tmp_path / "cabs.csv", "id,place", [("cab", "hub")])
    rm("ingest", "cabs.csv", "--column", "source=van", "--column", "target=naar", *flags.split())
    assert float(table(rm("match", "--at", "quay").stdout)[0]["cost"]) == cost


def test_tomorrows_orders_are_not_mistaken_for_todays_in_silence(rm, tmp_path):
    rm("ingest", write_csv(tmp_path / "depot.csv", "id,x,capacity", [("depot", 0, 5)]))
    rm("match", write_csv(tmp_path / "orders.csv", "order_id,x", [("monday's", 2)]))
    again = rm("match", write_csv(tmp_path / "orders.csv", "order_id,x", [("tuesday's", 2)]))
    assert table(again.stdout)[0]["request"] == "orders:1"
    assert "--column id=order_id" in again.stderr
    assert "already stored" in again.stderr
    assert table(rm("match", "orders.csv", "--column", "id=order_id").stdout)[0]["request"] == "tuesday's"


def test_flags_say_what_the_rows_are_and_when(rm, tmp_path):
    rm("ingest", write_csv(tmp_path / "cabs.csv", "id,x", [("cab", 0)]))
    write_csv(tmp_path / "tracker.csv", "id,x,time", [("cab", 5, 45364.375)])
    rm("match", "tracker.csv", "--event", "move", "--time-unit", "days", "--timezone", "Europe/Oslo")
    rm("match", "--at", "6", "--time", "13.03.2024 09:30", "--timezone", "Europe/Oslo")
    with rmgraph.connect(tmp_path / "rmgraph.db") as pool:
        *_, move, request = pool.log()
    assert (move.event.kind, move.time, request.time) == ("move", 1_710_316_800, 1_710_318_600)
