"""A generated day of a firm whose drivers may not answer and whose operator steps in.

What happens later depends on the answers, so it is played against a pool. Events and answers are as in JSON.
"""

import heapq
import itertools
import random
from collections import Counter

from rmgraph import InputError
from rmgraph.views import plain
from tests.day import MORNING, TAGS

HOURS = 10
RULES = {"patience": 900.0, "accept_within": 120.0, "silent_after": 7_200.0, "lead": 600.0}


def through(pool):
    """A function that sends one event to this pool."""

    def send(event):
        (outcome,) = pool.send_many([event])
        return {"status": "error"} if isinstance(outcome, InputError) else plain.fields(outcome)

    return send


class Shift:
    """`events` are in the order in which they reached the pool, and `seen` counts what came of them."""

    def __init__(self, send, referee, cabs, orders, seed=0):
        self.send = send
        self.referee = referee
        self.chance = random.Random(seed)
        self.cabs = [f"cab-{number}" for number in range(cabs)]
        self.orders = orders
        self.asleep = set(self.chance.sample(self.cabs, cabs // 4))  # they answer no offer
        self.agenda = []
        self.numbers = itertools.count()
        self.events = []
        self.seen = Counter()
        self.now = MORNING

    def play(self):
        for cab in self.cabs:
            capacity = self.chance.choice([1, 1, 1, 2])
            tags = list(self.chance.choice(TAGS))
            self.deliver(
                {"event": "add", "id": cab, "capacity": capacity, "tags": tags, "time": self.now}
                | self.place()
            )
            self.later(self.chance.uniform(0, 5_000), self.report, cab)
        for number in range(self.orders):
            self.later(self.chance.uniform(0, HOURS * 3_600), self.order, f"r{number}")
            self.later(self.chance.uniform(0, HOURS * 3_600), self.step_in)
        for hour in range(HOURS):
            self.later(hour * 3_600 + 1_800, self.emit, "grace" if hour == HOURS // 2 else "tick")
        while self.agenda:
            self.now, _, act, arguments = heapq.heappop(self.agenda)
            act(*arguments)

    def later(self, seconds, act, *arguments):
        if self.now + seconds < MORNING + HOURS * 3_600:
            heapq.heappush(self.agenda, (round(self.now + seconds, 3), next(self.numbers), act, arguments))

    def place(self):
        return {"x": self.chance.random(), "y": self.chance.random()}

    def emit(self, kind, fields=None):
        """A message is stamped now. It may reach the pool late, and twice."""
        event = {"event": kind, **(fields or {}), "time": self.now}
        is_steady = kind in ("request", "tick", "grace")
        self.later(0 if is_steady else self.chance.choice([0] * 8 + [100, 2_000]), self.deliver, event)
        if kind not in ("tick", "grace") and self.chance.random() < 0.08:
            self.later(self.chance.uniform(1, 400), self.deliver, event)

    def deliver(self, event):
        answer = self.send(event)
        self.referee.watch(event, answer)
        self.events.append(event)
        self.seen[event["event"], answer["status"]] += 1
        self.seen.update(name for name in ("silenced", "auto_paused", "warnings") if name in answer)
        for decision in (answer, *answer.get("decided", ())):
            if "cause" in decision:
                self.seen[decision["cause"], decision["status"]] += 1
            if decision["status"] == "assigned" and decision["time"] == self.referee.clock:
                self.later(self.chance.uniform(5, 150), self.answer, decision["request"], decision["server"])

    def report(self, cab):
        draw = self.chance.random()
        if draw < 0.05:
            self.emit("pause", {"id": cab})
        elif draw < 0.06:
            self.emit("retire", {"id": cab})
        elif self.referee.cabs[cab].paused:
            self.emit("resume", {"id": cab})
        else:
            self.emit("move", {"id": cab} | self.place())
        is_dead = self.chance.random() < 0.1
        self.later(
            self.chance.uniform(9_000, 15_000) if is_dead else self.chance.uniform(1_000, 7_000),
            self.report,
            cab,
        )

    def order(self, id):
        fields = {"id": id, "needs": list(self.chance.choice([(), (), *TAGS]))} | self.place()
        if self.chance.random() < 0.25:
            fields["pickup_at"] = self.now + self.chance.randrange(100, 9_000)
        if self.chance.random() < 0.15:
            fields["assign_to"] = self.chance.choice(self.cabs)
        self.emit("request", fields)

    def answer(self, id, cab):
        if cab in self.asleep and not self.referee.rides[id].by_hand:
            return
        if self.chance.random() < 0.1:
            self.emit("decline", {"id": id, "server": cab})
            return
        self.emit("accept", {"id": id, "server": cab})
        seconds = self.chance.uniform(300, 4_000)
        ending = {"id": id, "server": cab} | self.place()
        self.later(seconds, self.emit, "release", ending)
        if seconds < 1_000:  # this pool has no speed, so it only keeps them
            self.emit("heading", ending | {"eta": seconds})

    def step_in(self):
        if not self.referee.open or self.chance.random() < 0.5:
            return
        id = self.chance.choice(list(self.referee.open))
        changes = [
            self.place(),
            {"needs": list(self.chance.choice(TAGS))},
            {"priority": self.chance.choice([0, 2])},
            {"pickup_at": self.now + self.chance.choice([60, 3_000])},
            {"data": {"note": self.chance.randrange(9)}},
        ]
        draw = self.chance.random()
        if draw < 0.35:
            self.emit("assign", {"id": id, "server": self.chance.choice(self.cabs)})
        elif draw < 0.9:
            self.emit("amend", {"id": id} | self.chance.choice(changes) | self.chance.choice(changes))
        elif self.referee.rides[id].cab is None:
            self.emit("release", {"id": id})
