"""Prints the answers to events, and sums them up."""

from collections import Counter
from collections.abc import Iterable
from operator import attrgetter
from typing import Any

from rmgraph.cli import output
from rmgraph.cli.options import Format
from rmgraph.results import Answer, Decision, Receipt, Refusal

DECISION = ("seq", "request", "server", "cost", "phi", "status")
_MOST_NOTES = 20


def tell_decided(answer: Answer) -> None:
    for decision in answer.decided:
        outcome = "has expired" if decision.server is None else f"got server {decision.server!r}"
        output.tell(f"Waiting request {decision.request!r} {outcome}.")


class Printer:
    """JSON Lines has a line for every answer. The other formats have a row for each decision."""

    def __init__(self, format: Format, units: output.Units) -> None:
        self.counts: Counter[str] = Counter()  # by status, and of replays and of fleet events
        self._format = format
        self._rows = output.Rows(DECISION, format, units)
        self._cost = 0.0
        self._waiting: set[str] = set()
        self._kept: list[dict[str, Any]] = []
        self._released: list[str] = []  # the first replays of requests that have since been released

    def print(self, answers: Iterable[Answer | Refusal]) -> None:
        answers = list(answers)
        decisions = []
        for answer in answers:
            if isinstance(answer, Refusal):
                self.counts["error"] += 1
                continue
            if isinstance(answer, Decision):
                decisions.append(answer)
            else:
                self._count_receipt(answer)
            if answer.status == "waiting":
                self._waiting.add(answer.request or "")
            if answer.decided:
                decisions += answer.decided
                self._waiting.difference_update(decision.request for decision in answer.decided)
            if answer.replayed:
                self._count_replay(answer)
        self._count_decisions(decisions)
        if self._format is Format.JSONL:
            output.say("".join(output.as_json(output.fields(answer)) for answer in answers))
        elif self._format is Format.JSON:
            self._kept += map(output.fields, decisions)
        else:
            self._rows.write(map(attrgetter(*DECISION), decisions))

    def _count_decisions(self, decisions: list[Decision]) -> None:
        self.counts.update(map(attrgetter("status"), decisions))
        self._cost = sum(filter(None, map(attrgetter("cost"), decisions)), self._cost)

    def _count_receipt(self, receipt: Receipt) -> None:
        self.counts["fleet"] += 1
        self.counts["stale"] += receipt.status == "stale"
        if receipt.status == "withdrawn" and receipt.request in self._waiting:
            self._waiting.remove(receipt.request)
            self.counts["withdrawn"] += 1
        if receipt.note is not None and self.counts["notes"] < _MOST_NOTES:
            self.counts["notes"] += 1
            output.tell(receipt.note)

    def _count_replay(self, answer: Answer) -> None:
        self.counts["replays"] += 1
        if isinstance(answer, Decision) and answer.released:
            self.counts["released"] += 1
            if len(self._released) < 3:
                self._released.append(answer.request)

    def finish(self, summarise: bool) -> None:
        counts = self.counts
        counts["waiting"] = len(self._waiting)
        if self._format is Format.JSON:
            totals = {"assigned": counts["assigned"], "unserved": counts["unserved"], "cost": self._cost}
            more = {name: counts[name] for name in ("waiting", "expired", "withdrawn")}
            output.say(output.as_json(totals | more | {"decisions": self._kept}))
        else:
            self.print([])
        if summarise:
            parts = [
                f"{counts['assigned']:,} assigned at a cost of {self._cost:,.2f}",
                f"{counts['unserved']:,} unserved",
            ]
            parts += [
                f"{counts[name]:,} {name}" for name in ("waiting", "expired", "withdrawn") if counts[name]
            ]
            nouns = {"fleet": "fleet event", "stale": "stale report", "error": "bad line"}
            parts += [output.count(counts[name], noun) for name, noun in nouns.items() if counts[name]]
            output.tell(f"{', '.join(parts)}.")
        if counts["replays"]:
            output.tell(f"{replays(counts['replays'])}{self._since_released()}")

    def _since_released(self) -> str:
        names = ", ".join(map(repr, self._released))
        more = self.counts["released"] - len(self._released)
        if len(self._released) < 2:
            return names and f" Request {names} has since been released."
        others = f" and {more:,} more" if more else ""
        return f" Requests {names}{others} have since been released."


def replays(count: int) -> str:
    return (
        f"{output.count(count, 'replay')}: sent before and already stored, so nothing has changed for "
        f"{'it' if count == 1 else 'them'}."
    )
