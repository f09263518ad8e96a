"""Each kind of narrow token against each route and event."""

import json
import os
import re
import subprocess
import sys
import time

import jwt
import pytest

from rmgraph.events import SENDABLE
from rmgraph.rights import SentBy
from rmgraph.service.app import _ROUTERS
from tests.service.phones import FULL, KEY, SECRETS, Firm, signed

HERE = {"lat": 59.91, "lon": 10.75}
THERE = {"lat": 59.95, "lon": 10.79}
# What the events need beside an id.
FIELDS = dict.fromkeys(("request", "add", "move", "block"), HERE) | {
    "heading": HERE | {"eta": 60},
    "amend": {"priority": 1},
    "assign": {"server": "mine"},
}
STEPS = {"offered": 0, "on_the_way": 1, "at_pickup": 2, "on_board": 3, "completed": 4}
OF_A_RIDE = ("accept", "arrive", "pickup", "heading", "decline", "release")


@pytest.fixture
def firm(signing_service, pool_name):
    """Each of its two cabs has an offer."""
    firm = Firm(signing_service, pool_name, accept_within=600, speed=10, learn=True)
    firm.do("add", "mine", **HERE, data={"public": {"plate": "EL 1"}, "licence": "L-1"})
    firm.do("add", "theirs", **THERE)
    firm.do("request", "own", **HERE, to=[59.92, 10.76], data={"phone": "555-0100"})
    firm.do("request", "other", **THERE)
    return firm


def bring_to(firm, stage):
    if stage == "lost":
        firm.do("add", "third", **THERE)
        firm.do("assign", "own", server="third")
    for event in ("accept", "arrive", "pickup", "release")[: STEPS.get(stage, 0)]:
        firm.do(event, "own", server="mine")


def all_routes():
    return {
        (method, route.path_format) for each in _ROUTERS for route in each.routes for method in route.methods
    }


@pytest.mark.parametrize("stage", ["offered", "on_board", "completed"])
def test_each_token_opens_only_its_own_routes(firm, stage):
    def opened(token, pool=firm.pool, cab="mine", order="own"):
        found = set()
        for method, path in all_routes() - {("GET", "/healthz")} | {("GET", "/openapi.json")}:
            id = cab if "server" in path else order
            address = path.format(pool=pool, id=id, name="map.js") + f"?id={id}"
            body = None if method == "GET" else []
            status, _ = firm.service.call(method, address, body, authorization=f"Bearer {token}")
            assert status in (200, 403), (method, path, status)
            if status == 200:
                found.add(f"{method} {path.removeprefix('/pools/{pool}/')}")
        return found

    bring_to(firm, stage)
    lists = {"POST events", "GET requests", "GET standby", "GET log"}
    single = {"GET server", "GET servers/{id}", "GET request", "GET requests/{id}"}
    assert opened(firm.driver("mine")) == lists | single
    assert opened(firm.driver("mine"), cab="theirs", order="other") == lists
    assert opened(firm.driver("mine"), cab="nobody", order="nothing") == lists
    assert opened(firm.tracker("mine")) == {"GET positions", "POST positions"}
    assert opened(firm.rider("own")) == {"GET track"}
    other_pool = Firm(firm.service, f"{firm.pool}-2").pool
    for token in (firm.driver("mine"), firm.tracker("mine"), firm.rider("own")):
        assert opened(token, other_pool) == set()


def test_a_driver_cannot_widen_a_list(firm):
    token = firm.driver("mine")
    for query in ("requests?server=theirs", "requests?find=555", "requests?state=ended", "log?server=theirs"):
        assert firm.call(token, "GET", f"/{query}")[0] == 403
    assert [each["request"] for each in firm.get("/requests", token)["requests"]] == ["own"]
    assert firm.get("/log?request=other", token)["events"] == []


@pytest.mark.parametrize("stage", [*STEPS, "lost"])
def test_no_token_sends_anything_for_others_or_for_the_operator(firm, stage):
    bring_to(firm, stage)
    before = firm.get("/log?after=end")["step"]
    for kind, definition in SENDABLE.items():
        own, other = {"server": ("mine", "theirs"), "request": ("own", "other")}.get(definition.subject, "xy")
        is_allowed = kind in (*OF_A_RIDE, "move", "pause", "resume")
        for id in (other, "unknown") if is_allowed else (own, other):
            assert firm.send(kind, id, firm.driver("mine"), **FIELDS.get(kind, {}))[0] == 403, (kind, id)
        for token in (firm.tracker("mine"), firm.rider("own")):
            assert firm.send(kind, own, token, **FIELDS.get(kind, {}))[0] == 403
    for kind, id, fields in [
        *((kind, id, {"server": "theirs"}) for kind in OF_A_RIDE for id in ("own", "other")),
        *(
            ("resume", "mine", each)
            for each in ({"capacity": 2}, {"tags": ["ramp"]}, {"server_data": {"a": 1}})
        ),
        *((kind, "mine", {"by_operator": True}) for kind in ("pause", "resume")),
        *((kind, "own", {"by_operator": True}) for kind in ("arrive", "pickup")),
        ("release", "own", {"outcome": "cancelled"}),
    ]:
        assert firm.send(kind, id, firm.driver("mine"), **FIELDS.get(kind, {}) | fields)[0] == 403, (
            kind,
            fields,
        )
    assert firm.get("/log?after=end")["step"] == before


@pytest.mark.parametrize(
    ("stage", "codes"),
    [  # accept, arrive, pickup, heading, decline, completed, no_show
        ("offered", [200, 200, 200, 200, 200, 403, 403]),
        ("on_the_way", [200, 200, 200, 200, 200, 403, 403]),
        ("at_pickup", [200, 200, 200, 200, 200, 403, 200]),
        ("on_board", [200, 200, 200, 200, 409, 200, 403]),
        ("completed", [200, 200, 200, 200, 409, 200, 409]),
        ("lost", [409, 409, 409, 409, 409, 403, 403]),
    ],
)
def test_what_a_driver_may_say_of_its_own_ride_at_each_stage(signing_service, pool_name, stage, codes):
    found = []
    said = [(kind, FIELDS.get(kind, {})) for kind in OF_A_RIDE] + [("release", {"outcome": "no_show"})]
    for number, (kind, fields) in enumerate(said):
        firm = Firm(signing_service, f"{pool_name}-{number}", accept_within=600)
        firm.do("add", "mine", **HERE)
        firm.do("request", "own", **HERE)
        bring_to(firm, stage)
        status, answer = firm.send(kind, "own", firm.driver("mine"), **fields)
        assert "third" not in json.dumps(answer)
        found.append(status)
    assert found == codes


def test_in_a_list_each_event_gets_its_own_answer_as_of_its_turn(firm):
    events = [{"event": kind, "id": "own"} for kind in ("release", "retire", "pickup", "release")]
    status, answers = firm.call(firm.driver("mine"), "POST", "/events", events)
    assert (status, [each.get("code") or each["stage"] for each in answers]) == (
        200,
        [403, 403, "on_board", "completed"],
    )


def test_a_driver_lifts_its_own_pause_and_never_the_operators(firm):
    token = firm.driver("mine")
    firm.do("pause", "mine", token)
    firm.do("resume", "mine", token, time=time.time() + 50)
    firm.do("pause", "mine", time=time.time())
    assert [firm.send(kind, "mine", token)[0] for kind in ("resume", "pause", "resume")] == [403] * 3
    firm.do("resume", "mine")
    firm.do("pause", "mine", token)
    firm.do("pause", "mine")  # which takes the place of the driver's
    assert firm.send("resume", "mine", token)[0] == 403
    assert firm.get("/servers/mine", token)["state"] == "paused"


def test_a_driver_comes_back_after_being_paused_for_lapses(pool_name, connect):
    pool = connect()
    pool.create("line", accept_within=10)
    pool.add("cab", 0, time=0)
    for number in range(3):
        pool.tick(pool.match(f"r{number}", 1, time=100 * number).accept_by)
    assert pool.servers("cab").state == "paused"
    (answer,) = connect().send_many([SentBy("cab", {"event": "resume", "id": "cab"})])
    assert (answer.status, pool.audit().ok) == ("resumed", True)


@pytest.mark.parametrize("stage", [*STEPS, "lost"])
def test_a_driver_and_a_rider_see_each_other_only_while_the_ride_is_under_way(firm, stage):
    bring_to(firm, stage)
    token = firm.driver("mine")
    is_under_way = stage in ("on_the_way", "at_pickup", "on_board")
    for path in ("/requests/own", "/requests"):
        text = json.dumps(firm.get(path, token))
        assert ("555-0100" in text, "10.76" in text) == (is_under_way, is_under_way)
    assert not re.search(r"555-0100|10\.76", json.dumps(firm.get("/log", token)))
    if stage == "lost":
        assert firm.get("/requests/own", token) == {"request": "own", "server": None, "status": "lost"}
        return
    ride = firm.service.get(firm.link("track", firm.rider("own")))
    cab = ["mine", list(HERE.values()), {"plate": "EL 1"}] if is_under_way else [None] * 3
    assert [ride[name] for name in ("stage", "to", "server", "server_location", "public")] == [
        stage,
        [59.92, 10.76],
        *cab,
    ]
    assert not re.search("555-0100|L-1", json.dumps(ride))


@pytest.mark.filterwarnings("ignore:The HMAC key is")
def test_a_token_that_is_forged_expired_or_unclear_gets_401(firm):
    pool = firm.pool
    for token in (
        signed(pool, KEY[::-1], server="mine"),
        signed(pool, None, "none", server="mine"),
        signed(pool, KEY, "HS512", server="mine"),
        signed(pool, server="mine")[:-2],
        signed(pool, server="mine", exp=int(time.time()) - 1),
        *(signed(pool, server="mine", **{claim: None}) for claim in ("exp", "iat")),
        signed(None, server="mine"),
        signed(pool, server="mine", exp="never"),
        signed(pool, server="mine", request="own"),
        signed(pool, server="mine", scope="all"),
        signed(pool, server=7),
        signed(pool),
        "é",
    ):
        status, answer = firm.call(token, "GET", "/servers/mine")
        assert (status, token in answer["error"]) == (401, False)
    assert firm.get("/servers/mine", firm.driver("mine", iat=int(time.time()) + 30))["id"] == "mine"


def test_only_two_routes_take_a_token_in_the_address_and_only_their_own(firm):
    def status(route, token):
        return firm.service.call("GET", firm.link(route, token))[0]

    assert [status(route, firm.driver("mine")) for route in ("log", "track", "positions")] == [401, 403, 403]
    assert [status(route, FULL) for route in ("log", "track", "positions")] == [401] * 3
    assert (status("track", firm.tracker("mine")), status("positions", firm.rider("own"))) == (403, 403)


def test_a_riders_token_is_void_for_a_later_request_of_that_id(firm):
    links = [firm.link("track", firm.rider("own", iat=time.time() - ago)) for ago in (30, 90)]
    assert [firm.service.call("GET", link)[0] for link in links] == [200, 401]


def test_a_link_from_another_site_opens_the_riders_page_and_nothing_else_does(firm):
    link = firm.link("track", firm.rider("own"))
    foreign = {"sec_fetch_site": "cross-site", "accept": "text/html"}
    assert firm.service.call("GET", link, sec_fetch_mode="navigate", **foreign)[0] == 200
    assert firm.service.call("GET", link, sec_fetch_mode="cors", **foreign)[0] == 403
    for address, words in ((link[:-3], "This link no longer works"), ("/", "The password is wrong")):
        status, page = firm.service.call("GET", address, accept="text/html")
        assert (status, f"<h1>{words}" in page) == (401, True)


def test_a_feed_ends_with_its_token(firm):
    token = firm.driver("mine", exp=time.time() + 1.5)
    with firm.service.feed(firm.pool, token=token) as (_, rows):
        assert [row["event"] for row in rows] == ["add", "request"]


def test_a_retired_servers_tokens_work_until_it_holds_nothing(firm):
    token = firm.driver("mine")
    with firm.service.feed(firm.pool, query="after=end", token=token) as (_, rows):
        firm.do("retire", "mine")
        assert next(rows)["event"] == "retire"
        for kind in ("pickup", "release"):
            firm.do(kind, "own", token)
        assert [row["event"] for row in rows] == ["pickup", "release"]
    assert firm.send("move", "mine", token, **HERE)[0] == firm.call(token, "GET", "/log")[0] == 401
    assert firm.service.call("GET", firm.link("positions", firm.tracker("mine"), **HERE))[0] == 401


def claims_of(token):
    claims = jwt.decode(token, KEY, ["HS256"])
    issued = claims.pop("iat")
    return claims | {"exp": claims["exp"] - issued}


def test_the_service_makes_tokens_for_the_full_token(firm):
    def made(**order):
        status, answer = firm.call(FULL, "POST", "/tokens", order)
        return claims_of(answer["token"]) if status == 200 else status

    of_pool = {"pool": firm.pool, "exp": 12 * 3_600}
    assert made(server="mine") == of_pool | {"server": "mine"}
    assert made(request="own", **{"for": "30m"}) == of_pool | {"request": "own", "exp": 1_800}
    assert made(server="mine", tracker=True).items() >= {"scope": "positions", "exp": 365 * 86_400}.items()
    bad = [
        {},
        {"server": "a", "request": "b"},
        {"request": "b", "tracker": True},
        {"server": "a", "for": "soon"},
    ]
    assert [made(**order) for order in [*bad, {"server": "a", "for": 0}, {"server": ""}]] == [422] * 6
    assert firm.call(SECRETS["RMGRAPH_READ_TOKEN"], "POST", "/tokens", {"server": "mine"})[0] == 403


def test_the_command_prints_a_token_and_weak_secrets_are_refused(tmp_path):
    def run(*arguments, **env):
        command = [sys.executable, "-m", "rmgraph", *arguments]
        return subprocess.run(command, cwd=tmp_path, env=os.environ | env, capture_output=True, text=True)

    done = run("token", "--server", "cab-7", "--tracker", "--for", "2d", "--pool", "oslo", **SECRETS)
    claims = claims_of(done.stdout.strip())
    assert claims.items() >= {"pool": "oslo", "server": "cab-7", "scope": "positions", "exp": 172_800}.items()
    assert ("may be of no use" in done.stderr, os.listdir(tmp_path)) == (True, [])
    for command, env, words in [
        (("token", "--server", "a"), {}, "need RMGRAPH_SIGNING_KEY"),
        (("serve",), {"RMGRAPH_SIGNING_KEY": KEY}, "Set RMGRAPH_TOKEN too"),
        (("serve",), SECRETS | {"RMGRAPH_SIGNING_KEY": KEY[:31]}, "at least 32 bytes"),
        (("serve",), SECRETS | {"RMGRAPH_READ_TOKEN": KEY}, "must differ"),
    ]:
        done = run(*command, **env)
        assert (done.returncode, words in " ".join(done.stderr.split()), KEY[:31] in done.stderr) == (
            2,
            True,
            False,
        )


def test_without_a_key_no_narrow_token_works(service, pool):
    assert service.call("GET", f"/pools/{pool}/track?token={signed(pool, request='r')}")[0] == 401
    assert "RMGRAPH_SIGNING_KEY" in service.call("POST", f"/pools/{pool}/tokens", {"server": "a"})[1]["error"]
