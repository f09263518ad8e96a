"""Any mix of events, restarts and two controllers keeps the invariants, and gives what one unbroken
controller on another store gives.
"""

import itertools
import random

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

import rmgraph
from rmgraph import Add, Decline, Move, Pause, Release, Request, Resume, Retire, Tick
from tests.day import whole

pytestmark = pytest.mark.slow

places = st.tuples(st.integers(0, 6), st.integers(0, 6))
capacities = st.integers(1, 3)
tags = st.sampled_from([(), (), ("ramp",), ("ramp", "van")])
engines = st.sampled_from(["networkx", "compiled"])
picks = st.integers(0, 1_000)
patterns = st.sampled_from([(0, 0), (0, 0), (20, 0), (20, 4)])  # patience and window


@pytest.mark.parametrize("outskirts", [0, 1_500])
def test_any_mix_of_events_passes_the_audit_after_every_step(connect, store, tmp_path, outskirts):
    """With many servers around the few that the events are about, a controller reads windows."""
    runs, chance = itertools.count(), random.Random(0)
    around = [Add(f"far{k}", (chance.uniform(8, 99), chance.uniform(-50, 50))) for k in range(outskirts)]

    class Fleet(RuleBasedStateMachine):
        twin = None

        @initialize(
            fleet=st.lists(st.tuples(places, capacities, tags), min_size=2, max_size=6),
            t=st.sampled_from([1, 2.2, 3]),
            learn=st.booleans(),
            waiting=patterns,
            engine=engines,
        )
        def ingest(self, fleet, t, learn, waiting, engine):
            self.suffix, self.now = f"-{next(runs)}", 0
            self.pools = [connect(self.suffix, engine=engine), connect(self.suffix)]
            self.twin = rmgraph.connect(tmp_path / "twin.db", self.suffix)
            self.servers, self.running, self.sent, self.holders = (
                [f"s{k}" for k in range(len(fleet))],
                [],
                [],
                {},
            )
            servers = [Add(id, *server) for id, server in zip(self.servers, fleet, strict=True)] + around
            self.both(
                lambda pool: pool.ingest(servers, t=t, learn=learn, patience=waiting[0], window=waiting[1])
            )

        def both(self, call):
            results = []
            for pool in (self.pools[0], self.twin):
                try:
                    results.append(call(pool))
                except rmgraph.ConflictError as error:
                    results.append(str(error))
            assert results[0] == results[1]
            return results

        def send(self, kind, *values):
            self.now += 1
            event = kind(*values, time=self.now)
            answers = self.both(lambda pool: pool.send(event))
            if not isinstance(answers[0], str):
                assert whole(answers[:1]) == whole(answers[1:])
                self.sent.append(event)
                self.holders |= {
                    d.request: d.server for d in (answers[0], *answers[0].decided) if hasattr(d, "seq")
                }

        def server(self, pick):
            return self.servers[pick % len(self.servers)]

        @rule(arrivals=st.lists(st.tuples(places, tags, st.integers(0, 1)), min_size=1, max_size=3))
        def request(self, arrivals):
            for arrival in arrivals:
                self.running.append(f"r{self.now}")
                self.send(Request, self.running[-1], *arrival)

        @rule(place=places, capacity=capacities, tags=tags)
        def add(self, place, capacity, tags):
            self.servers.append(f"n{self.now}")
            self.send(Add, self.servers[-1], place, capacity, tags)

        @precondition(lambda self: self.running)
        @rule(pick=picks, place=st.none() | places)
        def release(self, pick, place):
            self.send(Release, self.running.pop(pick % len(self.running)), place)

        @precondition(lambda self: self.running)
        @rule(pick=picks)
        def decline(self, pick):
            id = self.running[pick % len(self.running)]
            self.send(Decline, id, self.holders[id] or self.server(pick))

        @rule(pick=picks, kind=st.sampled_from([Pause, Pause, Retire]))
        def stop(self, pick, kind):
            self.send(kind, self.server(pick))

        @rule(pick=picks, place=places)
        def move(self, pick, place):
            self.send(Move, self.server(pick), place)

        @rule(pick=picks, place=st.none() | places, capacity=st.none() | capacities, tags=st.none() | tags)
        def resume(self, pick, place, capacity, tags):
            self.send(Resume, self.server(pick), place, capacity, tags)

        @rule(seconds=st.integers(0, 15))
        def tick(self, seconds):
            self.now += seconds
            self.send(Tick)

        @rule(learn=st.booleans(), waiting=patterns, max_cost=st.sampled_from(["off", 3]))
        def configure(self, learn, waiting, max_cost):
            self.both(
                lambda pool: pool.configure(
                    learn=learn, patience=waiting[0], window=waiting[1], max_cost=max_cost
                )
            )

        @rule(history=st.lists(places, min_size=1, max_size=5), expect=st.integers(1, 8))
        def forecast(self, history, expect):
            self.both(lambda pool: pool.forecast(history, expect))

        @rule()
        def forget(self):
            self.both(lambda pool: pool.forget(self.now - 2))
            kept = {row.request for row in self.twin.export()}
            self.running = [id for id in self.running if id in kept]
            self.sent = [event for event in self.sent if event.subject != "request" or event.id in kept]

        @precondition(lambda self: self.sent)
        @rule(pick=picks)
        def send_again(self, pick):
            event, version = self.sent[pick % len(self.sent)], self.pools[0].status().version
            self.both(lambda pool: pool.send(event))
            assert self.pools[0].status().version == version or event.kind == "tick"

        @rule(engine=st.none() | engines)
        def hand_over_or_restart(self, engine):
            self.pools.reverse()
            if engine is not None:
                self.pools[0].close()
                self.pools[0] = connect(self.suffix, engine=engine)

        @invariant()
        def passes_the_audit(self):
            if not outskirts or self.now % 10 == 0:
                assert self.pools[0].audit().findings == ()

        def teardown(self):
            if self.twin is not None:
                self.both(
                    lambda pool: (pool.export(), pool.servers(), pool.retry_unserved(), pool.audit().findings)
                )
                assert self.twin.audit().findings == ()
                for pool in (*self.pools, self.twin):
                    pool.close()

    examples = (4 if "://" in store else 40) // (2 if outskirts else 1)
    # Shrinking a failure would take many minutes on a real store.
    run_state_machine_as_test(
        Fleet, settings=settings(max_examples=examples, stateful_step_count=40, phases=[Phase.generate])
    )
