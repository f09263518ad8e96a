"""Shared by the tests of pools that a release wrote."""

import json
import math
import signal
import sys
from contextlib import closing

from rmgraph.stores import open_store
from tests import released
from tests.faults.jobs import finish, process
from tests.stores import released_day
from tests.streets import maps

# Calls a method of the pool, and is killed just before or after its nth commit. The migration takes several.
DIES = """
import json, os, signal, sys
import rmgraph
from rmgraph.stores import Store, old_formats

old_formats.EVENTS_PER_ENTRY = 20
old_formats._ENTRIES_PER_COMMIT = 2
old_formats._ROWS_PER_COMMIT = int(sys.argv[5])
moment, left = sys.argv[3], int(sys.argv[4])
method, *arguments = json.loads(sys.argv[6])

def count(frame, event, _):
    global left
    if event == moment and frame.f_code.co_name in ("commit", "install"):
        if isinstance(frame.f_locals.get("self"), Store) and not (left := left - 1):
            os.kill(os.getpid(), signal.SIGKILL)

with rmgraph.connect(*sys.argv[1:3]) as pool:
    sys.setprofile(count)
    getattr(pool, method)(*arguments)
"""

# These must be there, but their values may differ from the release's.
MAY_DIFFER = ("pool", "format", "version", "text", "bound_note", "note")


def stored_header(store, pool):
    with closing(open_store(store)) as opened:
        return opened.header(pool.name)


def kill_during(call, store, pool, moment, rows_per_commit):
    """`call` is a method's name and its arguments. `moment` is "call" or "return", and a commit's number.

    Returns False if there were not that many commits.
    """
    command = [sys.executable, "-c", DIES, store, pool.name, *moment, rows_per_commit, json.dumps(call)]
    with process(command) as child:
        errors = finish(child)[1]
    assert child.returncode in (0, -signal.SIGKILL), errors
    return child.returncode != 0


def write_until_noon(release, store, name, kind, folder):
    """Have the release of format 3 write the first half of `released_day`."""
    lines = range(1, 10)
    streets = [maps.street(*(10 * x + y for y in lines)) for x in lines]
    streets += [maps.street(*(10 * x + y for x in lines)) for y in lines]
    town = maps.write(folder, maps.osm(*streets))
    released.python(release, released_day.__file__, "noon", store, name, kind, town)


def differences(ours, theirs, any_value=MAY_DIFFER, path=""):
    """Where our JSON lacks a field of the release's, or has another value. New fields do not count."""
    if isinstance(ours, list) and isinstance(theirs, list):
        if len(ours) != len(theirs):
            return [f"{path} has {len(ours)} items, not {len(theirs)}"]
        ours, theirs = dict(enumerate(ours)), dict(enumerate(theirs))
    if not (isinstance(ours, dict) and isinstance(theirs, dict)):
        is_close = type(ours) is type(theirs) is float and math.isclose(ours, theirs, abs_tol=1e-9)
        return [] if ours == theirs or is_close else [f"{path} is {ours!r}, not {theirs!r}"]
    found = []
    for name, value in theirs.items():
        if name not in ours:
            found.append(f"{path}/{name} is missing")
        elif name not in any_value:
            found += differences(ours[name], value, any_value, f"{path}/{name}")
    return found
