"""Which rule to use, in words."""

import math
from collections.abc import Mapping

from rmgraph.analysis.replay.score import ROUNDING, Score


def best_of(policies: Mapping[str, Score]) -> str:
    """Of the rules that serve most, the one with the least mean. A tie goes to what needs no change."""
    serving = [
        key
        for key, score in policies.items()
        if not any(s.serves_more_than(score) for s in policies.values())
    ]
    serving.sort(key=lambda key: policies[key].burden)
    tied = [key for key in serving if policies[key].ties_with(policies[serving[0]])]
    return next(
        key for key in ("pool", "rm", *(key for key in tied if key != "nearest"), *tied) if key in tied
    )


def advise(policies: Mapping[str, Score]) -> str:
    """No pool can be set to the nearest free server, so that is only ever the yardstick."""
    nearest, settable = policies["nearest"], {key: s for key, s in policies.items() if key != "nearest"}
    key = best_of(settable)
    chosen = settable[key]
    sentences = [f"On these requests, use {chosen.label}: {_margin(chosen, nearest)}."]
    if best_of(policies) == "nearest":
        sentences.append(
            "No pool can be set to the nearest free server, which has no bound on hostile arrivals."
        )
        if not policies.keys() & {"rm-prices", "rm-learn", "pool"}:
            sentences.append("Prices may beat it: compare with --history.")
    if tied := [
        score.label for score in settable.values() if score is not chosen and score.ties_with(chosen)
    ]:
        sentences.append(f"It ties with {' and with '.join(tied)}.")
    if chosen.t == 1:
        sentences.append("The paper's bound needs a t above 1.")
    if chosen.waits is None and len({score.unserved for score in policies.values()}) > 1:
        sentences.append(
            "The rules served different numbers of requests, so compare their means, not totals."
        )
    sentences.append(
        f"To set a pool that way: {chosen.command}" if chosen.command else "The pool is set that way."
    )
    return " ".join(sentences)


def _margin(chosen: Score, nearest: Score) -> str:
    if chosen.serves_more_than(nearest) or nearest.serves_more_than(chosen):
        return f"it left {chosen.unserved:,} unserved, and {nearest.label} {nearest.unserved:,}"
    words = against(chosen.burden, nearest.burden)
    margin = (
        f"it cost {words} {nearest.label}"
        if chosen.waits is None
        else f"its mean wait was {words} that of {nearest.label}"
    )
    return margin + ", which is within noise, so that is a tie" * chosen.ties_with(nearest)


def against(cost: float, other: float) -> str:
    """Words that go between two things that cost this much.

    >>> against(90, 100), against(5, 5), against(1, 300)
    ('10.0% less than', 'the same as', '1/300 as much as')
    """
    if math.isclose(cost, other, rel_tol=ROUNDING):
        return "the same as"
    if not other or not cost:
        return "more than" if cost else "nothing, unlike"
    if other > 20 * cost:
        return f"1/{other / cost:,.0f} as much as"
    change = 100 * abs(cost / other - 1)
    return f"{f'{change:,.1f}' if change >= 0.1 else 'under 0.1'}% {'less' if cost < other else 'more'} than"
