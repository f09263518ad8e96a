"""The queue of deadlines."""

import random

from rmgraph.dispatch.timers import Kind, Timer, Timers


def test_the_due_timers_are_the_live_ones_that_a_time_has_reached_in_order():
    chance = random.Random(0)
    timers = Timers()
    live = {}
    for _ in range(5_000):
        key = (chance.choice(list(Kind)), str(chance.randrange(20)))
        if chance.random() < 0.3:
            timers.cancel(*key)
            live.pop(key, None)
        else:
            live[key] = chance.randrange(100)
            timers.set(*key, live[key])
        if chance.random() < 0.1:
            now = chance.randrange(100)  # it may go back, as after a tick that left no trace
            assert timers.due(now) == sorted(Timer(time, *key) for key, time in live.items() if time <= now)
