"""Through a whole day, nothing that a phone is sent has the ids, places or data of others.

The day is too long for the service's clock. So it is played on the functions that the routes call, and the
service then gives each driver its log and its feed.
"""

import json
import math
import random
import re
from collections import Counter, defaultdict
from itertools import islice

import rmgraph
from rmgraph import InputError
from rmgraph.errors import ForbiddenError, VoidTokenError
from rmgraph.rights import Bearer, SentBy
from rmgraph.service.phones import drivers, riders
from rmgraph.views import plain, sight
from tests.real_fleet.referee import Referee
from tests.real_fleet.shift import RULES, SPEED, Shift, through
from tests.service.phones import SECRETS, signed
from tests.serving import serving

SETTINGS = RULES | {"rescue": True, "silent_after": 1_800.0, "speed": SPEED, "max_cost": 0.5}
UNDER_WAY = ("on_the_way", "at_pickup", "on_board")


def marks(value):
    """The ids, secrets and coordinates in a JSON value. The day's coordinates are random, and below 1."""
    return set(re.findall(r"\bcab-\d+|\br\d+\b|\b0\.\d{9,}|secret_\w+", json.dumps(value)))


class Day:
    def __init__(self, pool):
        self.pool = pool
        self.chance = random.Random(0)
        self.private = set()  # all that the events have said. Any other number is a cost
        self.own = defaultdict(set)  # by cab
        self.seen = Counter()

    def send(self, event):
        """With its driver's token if that may send it, and else as an operator."""
        kind = event["event"]
        if kind == "request":
            event = event | {"data": {"phone": f"secret_{event['id']}"}}
        self.private |= marks(event)
        if kind in ("add", "move", "resume"):
            self.own[event["id"]] |= marks(event)
        cab = event["id"] if kind in ("move", "pause", "resume") else event.get("server")
        (outcome,) = self.pool.send_many([SentBy(cab, event)]) if cab else [None]
        if outcome is None or isinstance(outcome, ForbiddenError | VoidTokenError):
            answer = through(self.pool)(event)
        else:
            answer = {"status": "error"} if isinstance(outcome, InputError) else plain.fields(outcome)
        for each in (answer, *answer.get("decided", ())):
            if each.get("server") and each["request"]:
                self.own[each["server"]].add(each["request"])
                self.ask(each["request"], each["server"])
            if each.get("previous_server"):
                self.ask(each["request"], each["previous_server"])
        if cab:
            told = (
                str(outcome) if isinstance(outcome, InputError) else plain.fields(sight.answer(outcome, cab))
            )
            self.check(told, self.own[cab] | marks(event))
            self.seen[type(outcome).__name__] += 1
        return answer

    def check(self, sent, allowed):
        assert marks(sent) & self.private <= allowed, sent

    def ask(self, id, cab):
        """Its rider, this driver and some other each ask about a request."""
        request, server, _ = self.pool.ride(id)
        is_under_way = request.stage in UNDER_WAY
        ride = riders.ride(self.pool, Bearer("rider", "day", id, math.inf, math.inf))
        self.check(
            ride, marks([id, request.location, request.to, is_under_way and [server.id, server.location]])
        )
        assert "plate" not in json.dumps(ride)
        for asking in (cab, self.chance.choice(list(self.own))):
            try:
                job = drivers.job(self.pool, id, asking)
            except ForbiddenError as refusal:
                job = {"status": "refused", "error": str(refusal)}
            shown = asking == request.server and [
                request.location,
                is_under_way and [request.to, request.data],
            ]
            self.check(job, marks([id, asking, shown]))
            self.seen[job["status"], job.get("data") is not None] += 1


def test_no_phone_is_sent_anything_of_others_in_a_whole_day(tmp_path):
    with rmgraph.connect(tmp_path / "day.db", "day") as pool:
        pool.create("euclidean", **SETTINGS)
        day = Day(pool)
        shift = Shift(day.send, Referee(**SETTINGS), 16, 150)
        shift.play()
        in_service = [cab.id for cab in pool.servers() if cab.state != "retired"]
    kinds = ("Receipt", "Decision", "ConflictError", "ForbiddenError")
    assert all(day.seen[each] for each in (*kinds, ("lost", False), ("refused", False), ("assigned", True)))

    shown = Counter()
    with serving(tmp_path / "day.db", **SECRETS) as service:
        for cab in in_service:
            token = signed("day", server=cab)
            rows = service.call("GET", "/pools/day/log", authorization=f"Bearer {token}")[1]["events"]
            with service.feed("day", token=token) as (_, feed):
                assert list(islice(feed, len(rows))) == rows
            day.check(rows, day.own[cab])
            shown.update(each["status"] for row in rows for each in (row, *row["decided"]))
    assert all(shown[status] for status in ("moved", "assigned", "lost", "ticked", "released"))
