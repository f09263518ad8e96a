"""Any mix of events keeps the invariants, and gives what an unbroken controller on another store gives."""

import itertools

from hypothesis import settings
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
from rmgraph import Add, Release, Request, Retire

places = st.tuples(st.integers(0, 6), st.integers(0, 6))
capacities = st.integers(1, 3)
engines = st.sampled_from(["networkx", "compiled"])


def test_any_mix_of_events_passes_the_audit_after_every_step(connect, store, tmp_path):
    runs = itertools.count()

    class Fleet(RuleBasedStateMachine):
        pool = twin = None

        @initialize(
            fleet=st.lists(st.tuples(places, capacities), min_size=2, max_size=6),
            t=st.sampled_from([1, 2.2, 3]),
            learn=st.booleans(),
            engine=engines,
        )
        def ingest(self, fleet, t, learn, engine):
            self.suffix = f"-{next(runs)}"
            self.pool, self.twin = (
                connect(self.suffix, engine=engine),
                rmgraph.connect(tmp_path / "twin.db", self.suffix),
            )
            self.servers, self.running, self.sent = [f"s{k}" for k in range(len(fleet))], [], []
            for pool in (self.pool, self.twin):
                pool.ingest(
                    [(id, *server) for id, server in zip(self.servers, fleet, strict=True)], t=t, learn=learn
                )

        def send(self, event):
            self.sent.append(event)
            assert self.pool.send(event) == self.twin.send(event)

        @rule(arrivals=st.lists(places, min_size=1, max_size=3))
        def request(self, arrivals):
            for place in arrivals:
                self.running.append(f"r{len(self.sent)}")
                self.send(Request(self.running[-1], place))

        @rule(place=places, capacity=capacities)
        def add(self, place, capacity):
            self.servers.append(f"n{len(self.sent)}")
            self.send(Add(self.servers[-1], place, capacity))

        @precondition(lambda self: self.running)
        @rule(pick=st.integers(0), place=st.none() | places)
        def release(self, pick, place):
            self.send(Release(self.running.pop(pick % len(self.running)), place))

        @rule(pick=st.integers(0))
        def retire(self, pick):
            self.send(Retire(self.servers[pick % len(self.servers)]))

        @rule(history=st.lists(places, min_size=1, max_size=5), expect=st.integers(1, 8))
        def forecast(self, history, expect):
            for pool in (self.pool, self.twin):
                pool.forecast(history, expect)

        @rule()
        def retry_unserved(self):
            assert self.pool.retry_unserved() == self.twin.retry_unserved()

        @precondition(lambda self: self.sent)
        @rule(pick=st.integers(0))
        def send_again(self, pick):
            version = self.pool.status().version
            self.send(self.sent[pick % len(self.sent)])
            assert self.pool.status().version == version

        @rule(engine=engines)
        def restart(self, engine):
            self.pool.close()
            self.pool = connect(self.suffix, engine=engine)

        @invariant()
        def passes_the_audit(self):
            assert self.pool.audit().findings == ()

        def teardown(self):
            if self.pool is not None:
                assert self.pool.export() == self.twin.export()
                self.pool.close()
                self.twin.close()

    examples = 6 if "://" in store else 40
    run_state_machine_as_test(Fleet, settings=settings(max_examples=examples, stateful_step_count=25))
