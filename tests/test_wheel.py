import os
import subprocess
import sys
import zipfile

from hatchling.builders.wheel import WheelBuilder

from tests.helpers import ROOT, table


def test_the_wheel_alone_runs_the_main_job_outside_the_checkout(store, connect, tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    site = tmp_path / "site"
    zipfile.ZipFile(wheel).extractall(site)
    assert (site / "rmgraph" / "py.typed").exists()
    env = os.environ | {"PYTHONPATH": str(site), "RMGRAPH_STORE": store}

    def python(*arguments, text=""):
        command = [sys.executable, *arguments]
        return subprocess.check_output(command, cwd=tmp_path, env=env, input=text, text=True)

    where = python("-c", "from rmgraph.stores.neo4j.statements import FOLDER; print(FOLDER)")
    assert where.strip() == str(site / "rmgraph" / "cypher")
    pool = ("--pool", connect().name)
    python("-m", "rmgraph", "ingest", "-", *pool, text="id,x\na,0\nb,5")
    assert table(python("-m", "rmgraph", "match", "--at", "4", *pool))[0]["server"] == "b"
    python("-m", "rmgraph", "audit", *pool)
    assert "<style>" in python("-m", "rmgraph", "report", "--output", "-", *pool)
