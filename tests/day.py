"""A generated day of a courier firm, with every kind of event. Its later events depend on the answers."""

import json
import random
from dataclasses import fields

from rmgraph import Add, Decline, Heading, Move, Pause, Release, Request, Resume, Retire, Tick

MORNING = 1_709_280_000.0
TAGS = [(), (), (), ("ramp",), ("van",), ("ramp", "van")]


def play(send, referee, place, cabs, count, seed=0, pace=5.0, late=True, headings=True):
    """Send a fleet and so many events. `place` draws a location. Returns the events and their answers."""
    chance, now, played = random.Random(seed), MORNING, []

    def happen(kind, *values, late=0, **more):
        event = kind(*values, time=now - late, **more)
        played.append((event, send(event)))
        referee.watch(*played[-1])

    def join():
        id = f"cab-{len(referee.cabs)}"
        happen(Add, id, place(chance), chance.choice([1, 1, 1, 2]), chance.choice(TAGS), data={"driver": id})

    for _ in range(cabs):
        join()
    for number in range(count):
        now += round(chance.expovariate(1 / pace), 3) + 0.001
        held = sorted((id, name) for name, cab in referee.cabs.items() for id in cab.holds)
        paused = [id for id, cab in referee.cabs.items() if cab.paused and not cab.retired]
        cab, draw = chance.choice(list(referee.cabs)), chance.random()
        rush = 0.12 if number < 0.7 * count else -0.1
        if draw < 0.32 + rush:
            needs = chance.choice([(), (), *TAGS])
            happen(
                Request,
                f"r{number}",
                place(chance),
                needs,
                chance.choice([0, 0, 0, 1, 2.5]),
                data={"n": number},
            )
        elif draw < 0.62 and held:
            happen(Release, chance.choice(held)[0], chance.choice([None, place(chance), place(chance)]))
        elif draw < 0.65 and referee.waiting:
            happen(Release, chance.choice(sorted(referee.waiting)))
        elif draw < 0.70 and held:
            happen(Decline, *chance.choice(held))
        elif draw < 0.82:
            happen(Move, cab, place(chance), late=chance.choice([0, 0, 0, 200 * pace if late else 0]))
        elif draw < 0.86:
            happen(Pause, cab)
        elif draw < 0.91:
            cab = chance.choice(paused or [cab])
            capacity = max(len(referee.cabs[cab].holds), chance.choice([1, 2]))
            happen(
                Resume,
                cab,
                *chance.choice([(), (place(chance),), (place(chance), capacity, chance.choice(TAGS))]),
            )
        elif draw < 0.92:
            happen(Retire, cab)
        elif draw < 0.93:
            join()
        elif draw < 0.975 and held and headings:
            id, holder = chance.choice(held)
            happen(
                Heading,
                id,
                place(chance),
                pace * chance.choice([0, 2, 10, 500]),
                chance.choice([None, holder]),
            )
        else:
            happen(Tick)
    return [event for event, _ in played], [answer for _, answer in played]


def in_square(chance):
    return chance.random(), chance.random()


def as_line(event, timed=True):
    row = {"event": event.kind} | {item.name: getattr(event, item.name) for item in fields(event)}
    row |= dict(zip("xy", row.pop("location", None) or (), strict=False))
    return (
        json.dumps(
            {name: value for name, value in row.items() if value is not None and (timed or name != "time")}
        )
        + "\n"
    )


def whole(answers):
    """Answers with the parts that equality leaves out."""
    return [(answer, getattr(answer, "time", None), whole(answer.decided)) for answer in answers]
