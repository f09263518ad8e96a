"""A store file that cannot grow, may not be written, or is damaged."""

import os
import random
import re
import resource
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing, suppress
from pathlib import Path, PureWindowsPath

import pytest

import rmgraph
from rmgraph import Release, Request
from rmgraph.stores.sqlite.connection import Connection, uri_of
from tests.faults.jobs import LONG, assert_one_line, finish, fleet, job, parse, process, serial, write_job
from tests.helpers import run

SERVERS, EVENTS = fleet(200), job(150)
NOBODY = 65534

# Root may write anywhere, so the command runs as another user. That user may be unable to read Python's
# own files, so a rehearsal on a scratch store imports what the command needs.
UNPRIVILEGED = f"""
import contextlib, io, os, sys
from rmgraph import cli

*command, rehearsal, store = sys.argv
if os.getuid() == 0:
    sys.argv = [*command, "--store", rehearsal]
    with contextlib.suppress(SystemExit), contextlib.redirect_stdout(io.StringIO()):
        with contextlib.redirect_stderr(io.StringIO()):
            cli.app()
    os.setgid({NOBODY})
    os.setuid({NOBODY})
sys.argv = [*command, "--store", store]
cli.main()
"""

READER = f"""
import os, sys
import rmgraph

with rmgraph.connect(sys.argv[1]) as pool:
    os.setuid({NOBODY})
    print(pool.status().requests, flush=True)
    sys.stdin.read()
    print(pool.status().requests)
"""


# Reads the store, and each time that it has got half-way, waits for the owner to write.
INTERRUPTED_READER = f"""
import os, sys, tempfile
import rmgraph
from rmgraph.stores.sqlite.store import SqliteStore

def audit(pool):
    assert pool.audit().findings == ()

def copy(pool):
    with tempfile.TemporaryDirectory() as folder, rmgraph.connect(folder + "/copy.db") as target:
        pool.copy(target)
        assert target.status().requests == len(target.export())

def half_way(store, *arguments, requests=SqliteStore.requests, **more):
    if store.name == sys.argv[1] and os.getuid():
        input("write\\n")
    return requests(store, *arguments, **more)

SqliteStore.requests = half_way
for user in (0, {NOBODY}):
    os.setuid(user)
    for read in (audit, copy):
        with rmgraph.connect(sys.argv[1]) as pool:
            read(pool)
"""


def make(path, events=()):
    with rmgraph.connect(path) as pool:
        pool.ingest(SERVERS)
        pool.match_all(events)
    return path


def assert_stops_and_resumes(store, tmp_path, make_room, **limits):
    answers, export = serial(SERVERS, EVENTS)
    command = ["match", write_job(tmp_path / "job.jsonl", EVENTS), "--format", "jsonl", "--store", store]
    stopped = run(*command, "--batch", 1, expect=1, **limits)
    assert_one_line(stopped.stderr, "disk", "full")
    printed = parse(stopped.stdout)
    assert printed
    assert printed == answers[: len(printed)]
    make_room()
    with rmgraph.connect(store) as pool:
        assert pool.status().requests == sum("seq" in row for row in printed)
        assert parse(run(*command).stdout) == answers
        assert pool.export() == export
        assert pool.audit().ok


@pytest.fixture
def small_disk(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=2m", "tmpfs", disk]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True, timeout=60).returncode:
        pytest.skip("this user cannot mount a tmpfs")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True, timeout=60)


def test_a_full_disk_keeps_what_was_printed_and_the_job_resumes(small_disk, tmp_path):
    ballast = small_disk / "ballast"
    ballast.write_bytes(bytes(1_400_000))
    assert_stops_and_resumes(make(small_disk / "pools.db"), tmp_path, ballast.unlink)


def test_a_limit_on_file_size_keeps_what_was_printed_and_the_job_resumes(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))

    assert_stops_and_resumes(make(tmp_path / "pools.db"), tmp_path, lambda: None, preexec_fn=limit)


def test_an_ingest_that_fills_the_disk_leaves_no_pool(small_disk):
    with rmgraph.connect(small_disk / "pools.db") as pool:
        with pytest.raises(rmgraph.StoreError, match="disk is full"):
            pool.ingest(fleet(20_000))
        with pytest.raises(rmgraph.NotFoundError):
            pool.match("r", (0, 0))


def with_much_to_keep(store, requests):
    """One request that is to be forgotten, and so many of 10 kB that stay."""
    with rmgraph.connect(store) as pool:
        pool.ingest({"cab": 0})
        pool.send_many([Request("secret-rider", 0, time=1), Release("secret-rider", time=1)])
        pool.send_many(Request(f"r{k}", 0, time=5, data={"note": f"{k:3300}"}) for k in range(requests))
    return store


def assert_erased_and_whole(store, requests):
    with rmgraph.connect(store) as pool:
        assert (len(pool.export()), pool.status().forgotten, pool.audit().findings) == (requests, 1, ())
    assert b"secret-rider" not in store.read_bytes()


def test_forget_names_a_disk_that_is_too_full_to_rebuild_and_leaves_it_usable(small_disk, tmp_path):
    store = Path(shutil.copy(with_much_to_keep(tmp_path / "pools.db", 100), small_disk))
    with rmgraph.connect(store) as writer, rmgraph.connect(store) as pool:
        writer.tick(5)
        with pytest.raises(
            rmgraph.StoreError, match=rf"needs 1\.\d MB on the disk of {small_disk}, which has"
        ):
            pool.forget(2)
        assert shutil.disk_usage(small_disk).free > 300_000
        writer.match("later", 0)
    assert_erased_and_whole(store, 101)
    run("forget", "--before", 2, "--no-rebuild", "--yes", "--store", store)


def test_only_a_large_file_needs_a_temporary_folder_and_forget_names_one_that_is_full(small_disk, tmp_path):
    store = with_much_to_keep(tmp_path / "pools.db", 3_500)  # more than SQLite's cache holds
    script = "from rmgraph import cli; from rmgraph.stores.sqlite import rebuilding; {}; cli.main()"

    def forget(change):
        command = [
            sys.executable,
            "-c",
            script.format(change),
            "forget",
            "--before",
            2,
            "-y",
            "--store",
            store,
        ]
        with process(command, env=os.environ | {"SQLITE_TMPDIR": str(small_disk)}) as child:
            return finish(child)[1], child.returncode

    errors, status = forget("rebuilding._MOST_IN_MEMORY = 0")
    assert status == 1
    assert_one_line(
        errors, f"temporary folder {small_disk}, which has 2.1 MB", "SQLITE_TMPDIR", "--no-rebuild"
    )
    assert_erased_and_whole(store, 3_500)
    assert forget("pass")[1] == 0


@pytest.fixture
def public():
    """A folder that another user can reach, which pytest's are not."""
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


@pytest.mark.parametrize("locked", ["file", "folder"])
def test_a_read_only_store_is_read_refuses_writes_and_works_once_it_is_writable(public, tmp_path, locked):
    store, rehearsal = make(public / "pools.db", EVENTS[:20]), make(tmp_path / "rehearsal.db", EVENTS[:20])

    def unprivileged(*command):
        with process([sys.executable, "-c", UNPRIVILEGED, *command, rehearsal, store]) as child:
            return (*finish(child), child.returncode)

    if os.getuid() == 0:
        for path in (public, store):
            os.chown(path, NOBODY, NOBODY)
    before, target = store.read_bytes(), store if locked == "file" else public
    target.chmod(0o555)
    assert unprivileged("audit")[2] == 0
    out, errors, status = unprivileged("match", "--at", "0.5,0.5")
    assert (out, status) == ("", 1)
    assert_one_line(errors, "read-only")
    assert store.read_bytes() == before
    target.chmod(0o755)
    _, errors, status = unprivileged("match", "--at", "0.5,0.5")
    assert status == 0, errors


@pytest.mark.skipif(os.getuid() != 0, reason="it takes two users")
def test_a_reader_who_may_not_write_sees_what_the_owner_writes_later(public):
    public.chmod(0o755)
    store = make(public / "pools.db")
    store.chmod(0o644)
    with process([sys.executable, "-c", READER, store]) as reader:
        assert reader.stdout.readline() == "0\n"
        with rmgraph.connect(store) as owner:
            owner.match("r", (0, 0))
        assert finish(reader) == ("1\n", "")


@pytest.mark.skipif(os.getuid() != 0, reason="it takes two users")
def test_a_reader_who_may_not_write_sees_whole_versions_while_the_owner_comes_and_goes(public):
    public.chmod(0o755)
    store, writes = make(public / "pools.db", EVENTS[:20]), 0
    store.chmod(0o644)
    with process([sys.executable, "-c", INTERRUPTED_READER, store]) as reader:
        while reader.stdout.readline() == "write\n":
            with rmgraph.connect(store) as owner:
                owner.match_all(job(30, writes, f"{writes}-"))
            writes += 1
            print(file=reader.stdin, flush=True)
        assert finish(reader) == ("", "")
    assert writes == 4  # each read is disturbed once, and then works on a copy of its own


def test_a_copy_of_a_pool_with_an_id_twice_ends_with_the_cause(tmp_path):
    store = make(tmp_path / "pools.db")
    with closing(sqlite3.connect(store)) as db, db:
        db.execute("DROP INDEX servers_by_id")
        db.execute("CREATE INDEX servers_by_id ON servers (pool, id)")
        db.execute("UPDATE servers SET id = 's0' WHERE id = 's1'")
    assert_one_line(
        run("copy", "--store", store, "--to", tmp_path / "copy.db", expect=1).stderr, "an id twice"
    )


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (PureWindowsPath(r"\\host\share\a b.db"), "file:////host/share/a%20b.db"),
        (PureWindowsPath(r"C:\pools\#1.db"), "file:///C:/pools/%231.db"),
    ],
)
def test_a_windows_path_becomes_a_uri_without_a_host(path, uri):
    assert uri_of(path) == uri


def test_any_name_is_a_files_name_and_commits_reach_the_disk(tmp_path):
    store = make(tmp_path / "50% of?mode=memory#é.db")
    assert store.exists()
    with closing(Connection(f"/{store}")) as connection:  # two slashes, as a UNC path has
        assert connection.existing().execute("PRAGMA fullfsync").fetchone() == (1,)


@pytest.mark.parametrize(
    "damage", [lambda data: data[: len(data) // 2], lambda data: b"id,x,y\n" * 600], ids=["cut short", "text"]
)
def test_a_damaged_file_is_one_line_and_is_left_as_it_is(tmp_path, damage):
    store = make(tmp_path / "pools.db", EVENTS)
    store.write_bytes(damaged := damage(store.read_bytes()))
    assert_one_line(run("match", "--at", "0,0", "--store", store, expect=1).stderr, "damaged")
    assert store.read_bytes() == damaged


def test_another_programs_database_is_left_as_it_is(tmp_path):
    store = tmp_path / "theirs.db"
    with closing(sqlite3.connect(store)) as db:
        db.execute("CREATE TABLE servers (id)")
    before = store.read_bytes()
    with rmgraph.connect(store) as pool, pytest.raises(rmgraph.StoreError, match="another program's"):
        pool.ingest(SERVERS)
    assert store.read_bytes() == before


def test_an_id_that_differs_between_a_table_and_its_index_fails_the_audit(tmp_path):
    whole = make(tmp_path / "whole.db").read_bytes()
    places = [found.start() for found in re.finditer(b"s127", whole)]
    assert len(places) > 1
    passed = []
    for start in places:
        store = tmp_path / f"{start}.db"
        store.write_bytes(whole[:start] + b"s12x" + whole[start + 4 :])
        with rmgraph.connect(store) as pool, suppress(rmgraph.StoreError):
            passed.append(pool.audit().ok)
    assert False in passed


def test_stored_json_that_is_damaged_is_named_as_that(tmp_path):
    with rmgraph.connect(make(tmp_path / "pools.db")) as pool:
        pool.match("r", (0, 0), data={"note": "ring twice"})
    with closing(sqlite3.connect(pool.store)) as db, db:
        db.execute("UPDATE requests SET data = 'noise'")
    with rmgraph.connect(pool.store) as pool:
        for question in (pool.export, pool.requests, lambda: pool.explain("r")):
            with pytest.raises(rmgraph.StoreError, match="is damaged"):
                question()


def test_noise_anywhere_in_the_file_raises_only_our_errors_and_no_lost_row_passes_the_audit(tmp_path):
    whole, chance, noticed = make(tmp_path / "whole.db", EVENTS).read_bytes(), random.Random(0), 0
    expected = len(serial(SERVERS, EVENTS)[1])
    for trial in range(1_500 if LONG else 60):
        start, noise = chance.randrange(len(whole) - 64), chance.randbytes(chance.choice([1, 8, 64]))
        store = tmp_path / f"{trial}.db"
        store.write_bytes(whole[:start] + noise + whole[start + len(noise) :])
        with rmgraph.connect(store, engine="networkx") as pool:
            try:
                if pool.audit().ok:
                    assert len(pool.export()) == expected
                    pool.match("new", (0.5, 0.5))
                else:
                    noticed += 1
            except rmgraph.RmgraphError:
                noticed += 1
        store.unlink()
    assert noticed
