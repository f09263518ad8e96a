"""Runs replays side by side, each in a process of its own, and counts how far they have come."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Sequence
from concurrent import futures
from multiprocessing.connection import Connection
from typing import Any, TypeAlias, TypeVar

from rmgraph.errors import RmgraphError

Result = TypeVar("Result")
# It is called with a function, to which it reports how many more trips it has replayed.
Task: TypeAlias = Callable[[Callable[[int], None]], Result]

_POLL_SECONDS = 0.1
_replayed: Any = None  # in a worker, the count that all workers share


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_all(tasks: Sequence[Task[Result]], processes: int, done: Callable[[int], None]) -> list[Result]:
    """The tasks' results. They start in the order given, and `done` is told of each further count."""
    if min(processes, len(tasks)) < 2:
        return [task(done) for task in tasks]
    context = multiprocessing.get_context("spawn")  # a fork would copy the progress bar's locks
    replayed = context.Value("q", 0)
    workers_end, own_end = context.Pipe(duplex=False)
    workers = futures.ProcessPoolExecutor(
        min(processes, len(tasks)), context, _start_worker, (replayed, workers_end)
    )
    with own_end, workers_end, workers:
        try:
            running = [workers.submit(_run, task) for task in tasks]
            _follow(running, replayed, done)
            return [each.result() for each in running]
        except futures.BrokenExecutor:
            raise RmgraphError("A replay's process was ended from outside, perhaps for memory.") from None
        except BaseException:
            own_end.close()  # or leaving would wait for every task
            raise


def _follow(running: Sequence[futures.Future[Any]], replayed: Any, done: Callable[[int], None]) -> None:
    """Report progress until all tasks have finished. Raises as soon as one has failed."""
    reported = 0
    while running:
        finished, unfinished = futures.wait(running, _POLL_SECONDS)
        count = replayed.get_obj().value  # without the lock, which a dead worker may hold
        done(count - reported)
        reported = count
        for each in finished:
            each.result()
        running = list(unfinished)


def _start_worker(replayed: Any, lifeline: Connection) -> None:
    """A worker leaves Ctrl-C to its parent, and ends when that closes the `lifeline` or dies."""
    global _replayed
    _replayed = replayed
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def end_with_parent() -> None:
        lifeline.poll(None)
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()


def _run(task: Task[Result]) -> Result:
    return task(_count)


def _count(more: int) -> None:
    with _replayed.get_lock():
        _replayed.value += more
