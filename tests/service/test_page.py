"""The control room's flags and private routes. tests/browser has the page itself."""

import pytest

from rmgraph import InputError
from rmgraph.service import tiles
from rmgraph.service.control_room import live, page
from rmgraph.views.overview import Ids
from tests.helpers import ROOT


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        (None, "Pass --tiles too"),
        ("tiles.example/{z}/{x}/{y}", "must start with http"),
        ("ftp://tiles.example/{z}/{x}/{y}", "must start with http"),
        ("https://me:s3cret@tiles.example/{z}/{x}/{y}", "no user or password"),
        ("https://tiles.example; img-src */{z}/{x}/{y}", "a host's name"),
        ("https://*.example/{z}/{x}/{y}", "a host's name"),
        ("https://{z}.example/{x}/{y}", "a host's name"),
        ("https://tiles.example:99999/{z}/{x}/{y}", "a host's name"),
        ("https://{s}.tiles.example/{z}/{x}/{y}", "must name one host"),
        ("https://tiles.example/{z}/{x}?key=s3cret", "lacks {y}"),
        ("https://tiles.example/{z}/{x}/{y}?key={key}", "has {key}"),
    ],
)
def test_a_street_map_that_cannot_work_is_refused_without_repeating_its_secrets(url, cause):
    with pytest.raises(InputError) as refusal:
        tiles.parse(url, "A credit")
    assert cause in str(refusal.value)
    assert "s3cret" not in str(refusal.value)


@pytest.mark.parametrize(
    ("origin", "credit"),
    [
        ("https://Tiles.example:8443", "Map from tiles.example"),
        ("https://tile.openstreetmap.org", "© OpenStreetMap contributors"),
    ],
)
def test_a_street_map_always_has_a_credit(origin, credit):
    url = origin + "/{z}/{x}/{-y}{r}.png"
    assert tiles.parse(url, None) == (url, origin.lower(), credit)


def test_openstreetmaps_tiles_name_it_beside_any_other_credit():
    street_map = tiles.parse("https://tile.openstreetmap.org/{z}/{x}/{y}.png", "Our cabs")
    assert street_map.credit == "Our cabs · © OpenStreetMap contributors"


def test_each_private_route_is_marked_so_and_is_not_in_the_schema(service):
    manual = (ROOT / "docs" / "control-room.md").read_text().partition("| Private route |")[2]
    private = {route.path for route in page.router.routes} - {"/"}
    assert [path for path in private if f"`{path.format(pool='POOL', name='NAME')}`" not in manual] == []
    assert private & service.get("/openapi.json")["paths"].keys() == set()


def test_only_the_pages_own_files_are_assets_and_only_a_network_has_streets(service, pool):
    paths = ["/assets/leaflet.js", "/assets/__init__.py", "/assets/.."]
    paths += [f"/pools/{pool}/view/{part}" for part in ("streets", "names", "street?name=x", "closed")]
    assert [service.call("GET", path)[0] for path in paths] == [200, *[404] * 6]


def test_named_records_are_those_of_the_whole_view_and_leave_out_what_has_finished(connect):
    pool = connect()
    pool.ingest({"a": 0, "b": 10, "c": 20, "gone": 30}, patience=900, accept_within=900, lead=100)
    pool.match("done", 0, time=0)
    pool.release("done", time=1)
    pool.retire("gone", time=1)
    pool.match("due", 0, needs=["ramp"], pickup_at=150, time=2)
    pool.match("booked", 0, pickup_at=5_000, time=3)
    pool.match("offered", 10, time=4)
    pool.match("running", 20, time=5)
    pool.accept("running", "c", time=60)
    pool.retire("c", time=61)

    def states(only=None):
        view = live.records(pool.overview(only))
        requests = {each["id"]: (each["state"], each["since"]) for each in view["requests"]}
        return {each["id"]: each["state"] for each in view["servers"]}, requests

    servers, requests = states()
    assert servers == {"a": "free", "b": "busy", "c": "retired"}
    assert requests == {
        "due": ("waiting", 50),
        "booked": ("booked", 3),
        "offered": ("offered", 4),
        "running": ("running", 60),
    }
    assert states(Ids([*servers, "gone", "nobody"], [*requests, "done", "nothing"])) == (servers, requests)
    assert states(Ids(["a"])) == ({"a": "free"}, {})


def test_a_booking_that_is_sent_early_waits_from_then_and_a_ride_leads_to_its_destination(connect):
    pool = connect()
    pool.ingest({"a": 1_000}, accept_within=900, lead=100, speed=1)
    pool.match("r", 0, to=70, pickup_at=5_000, time=0)
    pool.tick(4_000)

    def shown(*names):
        (request,) = live.records(pool.overview())["requests"]
        return [request[name] for name in names]

    assert shown("state", "since", "promised_at", "heading") == ["offered", 4_000, 5_000, None]
    pool.pickup("r", time=4_500)
    assert shown("state", "stage", "heading") == ["running", "on_board", (70,)]


def test_the_view_has_the_unserved_requests_that_are_still_open_and_named_ones_have_their_times(connect):
    pool = connect()
    pool.ingest({"a": 100}, speed=1)
    for id in ("served", "unserved", "withdrawn"):
        pool.match(id, 0, to=50, time=0)
    pool.release("withdrawn", time=0)

    def shown(only=None):
        requests = live.records(pool.overview(only))["requests"]
        return {each["id"]: (each["expected_at_pickup"], each["expected_at_dropoff"]) for each in requests}

    assert shown() == {"served": (None, None), "unserved": (None, None)}
    assert shown(Ids([], ["served", "unserved", "withdrawn"])) == {
        "served": (100, 150),
        "unserved": (None, None),
    }
