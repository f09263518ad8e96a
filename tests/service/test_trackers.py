"""Messages in the forms that tracker apps send. They are written from the apps' source, and not recorded."""

import json
import time
from datetime import UTC, datetime
from urllib.parse import urlencode

import pytest

from tests.service.phones import FULL, Firm

FORM = "application/x-www-form-urlencoded"
PLACE = {"lat": 59.92, "lon": 10.76}


class Tracker:
    def __init__(self, firm):
        self.firm = firm
        self.now = int(time.time()) - 5

    def send(self, query=None, body=b"", method="POST", content_type="application/json"):
        link = self.firm.link("positions", self.firm.tracker("cab"), **query or {})
        with self.firm.service.connection() as connection:
            text = body if isinstance(body, bytes) else json.dumps(body).encode()
            connection.request(method, link, text, {"Content-Type": content_type} if text else {})
            response = connection.getresponse()
            return response.status, response.read()

    def rows(self):
        return self.firm.get("/log?after=1")["events"]

    def counted(self, result):
        line = f'rmgraph_tracker_messages_total{{pool="{self.firm.pool}",result="{result}"}} 1.0'
        return line in self.firm.service.call("GET", "/metrics", authorization=f"Bearer {FULL}")[1]


@pytest.fixture
def tracker(signing_service, pool_name):
    firm = Firm(signing_service, pool_name)
    firm.do("add", "cab", lat=59.91, lon=10.75)
    return Tracker(firm)


def stamp(seconds, form="%Y-%m-%dT%H:%M:%S.000Z"):
    return datetime.fromtimestamp(seconds, UTC).strftime(form)


def osmand(now, **more):
    return {"id": "123456", "timestamp": now, **PLACE, "bearing": 90, "speed": 10, "accuracy": 8} | more


def traccar(now, event=None, **more):
    coords = {"latitude": 59.92, "longitude": 10.76, "accuracy": 8, "heading": 90, "speed": 5} | more
    return {"device_id": "123456", "location": {"timestamp": stamp(now), "coords": coords, "event": event}}


def owntracks(now, **more):
    return {"_type": "location", **PLACE, "tst": now, "acc": 8, "cog": 90, "vel": 20, "tid": "c1"} | more


FORMS = {
    "old Traccar": lambda now: {"query": osmand(now)},
    "a GET": lambda now: {"query": osmand(now), "method": "GET"},
    "milliseconds": lambda now: {"query": osmand(now * 1_000)},
    "ISO 8601": lambda now: {"query": osmand(stamp(now + 3_600, "%Y-%m-%dT%H:%M:%S+01:00"))},
    "a time without a zone": lambda now: {"query": osmand(stamp(now, "%Y-%m-%d %H:%M:%S"))},
    "location and heading": lambda now: {
        "query": {"timestamp": now, "location": "59.92,10.76", "heading": 450, "valid": "true"}
    },
    "Traccar 9": lambda now: {"body": traccar(now)},
    "Traccar 10": lambda now: {"body": urlencode(osmand(now)).encode(), "content_type": FORM},
    "query and body": lambda now: {
        "query": PLACE,
        "body": f"timestamp={now}&bearing=90".encode(),
        "content_type": FORM,
    },
    "OsmAnd as JSON": lambda now: {"body": osmand(now)},
    "OwnTracks": lambda now: {"body": owntracks(now)},
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_moves_the_tokens_server_once(tracker, form):
    for _ in range(2):
        assert tracker.send(**FORMS[form](tracker.now)) == (200, b"[]" if form == "OwnTracks" else b"")
    (row,) = tracker.rows()
    said = [row[name] for name in ("event", "id", "location", "sent_time", "bearing")]
    assert said == ["move", "cab", [59.92, 10.76], tracker.now, 90]


@pytest.mark.parametrize(
    ("message", "has_bearing"),
    [
        (lambda now: {"query": osmand(now, speed=3.8)}, False),
        (lambda now: {"query": osmand(now, speed=3.9)}, True),
        (lambda now: {"body": traccar(now, speed=1.9)}, False),
        (lambda now: {"body": traccar(now, heading=-1, accuracy=-1)}, False),
        (lambda now: {"body": traccar(now, speed=-1)}, True),
        (lambda now: {"body": owntracks(now, vel=7)}, False),
        (lambda now: {"body": owntracks(now, vel=8, acc=200)}, True),
        (lambda now: {"query": PLACE}, False),
    ],
)
def test_a_bearing_counts_from_two_metres_a_second_in_each_unit(tracker, message, has_bearing):
    tracker.send(**message(tracker.now))
    assert ["bearing" in row for row in tracker.rows()] == [has_bearing]


@pytest.mark.parametrize(
    ("message", "result"),
    [
        (lambda now: {"query": osmand(now, accuracy=201)}, "inaccurate"),
        (lambda now: {"body": owntracks(now, acc=900, t="p")}, "inaccurate"),
        (lambda now: {"query": osmand(now, valid="false")}, "invalid"),
        (lambda now: {"query": osmand(now, lat=0, lon=0)}, "invalid"),
        (lambda now: {"query": osmand(now, lat=91)}, "refused"),
        (lambda now: {"query": osmand(now + 7_200)}, "refused"),
        (lambda now: {"query": osmand("noon")}, "unreadable"),
        (lambda now: {"query": osmand(now, lon="NaN")}, "unreadable"),
        (lambda now: {"body": b'{"location": {"coords": 7}}'}, "unreadable"),
        (lambda now: {"body": b'{"lat": '}, "unreadable"),
        (lambda now: {"body": b"[]"}, "unreadable"),
        (lambda now: {"body": b"\xff"}, "unreadable"),
        (lambda now: {}, "unreadable"),
        (lambda now: {"body": {"_type": "lwt", "tst": now}}, "ignored"),
    ],
)
def test_a_message_that_can_never_be_taken_gets_200_and_is_counted(tracker, message, result):
    assert tracker.send(**message(tracker.now))[0] == 200
    assert (tracker.rows(), tracker.counted(result)) == ([], True)


@pytest.mark.parametrize(
    "heartbeat",
    [
        lambda now: {"body": owntracks(now - 600, created_at=now, t="p")},
        lambda now: {"body": traccar(now - 600, "heartbeat")},
        lambda now: {"query": {"id": "123456", "timestamp": now}},
    ],
)
def test_a_heartbeat_ends_silence_and_leaves_the_server_where_it_is(tracker, heartbeat):
    firm = tracker.firm
    firm.do("move", "cab", lat=59.93, lon=10.7, time=tracker.now - 60)
    firm.call(FULL, "PUT", "", {"silent_after": 30})
    firm.do("tick", time=time.time() + 40)
    assert firm.get("/servers/cab")["state"] == "silent"
    assert tracker.send(**heartbeat(tracker.now))[0] == 200
    cab = firm.get("/servers/cab", firm.driver("cab"))
    assert (cab["state"], cab["location"], tracker.rows()[-1]["event"]) == (
        "free",
        [59.93, 10.7],
        "heartbeat",
    )
    tracker.send(osmand(tracker.now - 30))  # which was taken before the heartbeat, and has been held up
    assert firm.get("/servers/cab")["location"] == [59.92, 10.76]
