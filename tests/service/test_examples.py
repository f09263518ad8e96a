"""The programs in examples/ work together against a real service."""

import os
import signal
import sys

from tests.faults.jobs import LIMIT, finish, process
from tests.helpers import ROOT
from tests.service.phones import FULL, Firm


def test_an_order_waits_for_a_driver_who_then_takes_it(signing_service, pool_name):
    firm = Firm(signing_service, pool_name, patience=600, accept_within=60)
    firm.do("add", "cab-1", lat=59.911, lon=10.75)
    firm.do("pause", "cab-1", firm.driver("cab-1"))

    def example(name, *arguments):
        path = ROOT / "examples" / name
        assert len(path.read_text().splitlines()) < 100
        token = {"DRIVER_TOKEN": firm.driver("cab-1")} if name == "driver.py" else {"RMGRAPH_TOKEN": FULL}
        command = [sys.executable, "-I", path, f"{signing_service.url}pools/{pool_name}", *arguments]
        return process(command, env=os.environ | token | {"no_proxy": "*"})

    with example("order_desk.py", "order-1", 59.918, 10.735) as first:
        assert first.stdout.readline() == "order-1 is waiting.\n"
        with example("driver.py", "cab-1", 59.911, 10.75) as driver:
            assert finish(first)[0].endswith("order-1 is with cab-1.\norder-1 was driven by cab-1.\n")
            with example("order_desk.py", "order-2", 59.919, 10.735) as second:
                said, errors = finish(second)
            assert said.startswith("The best free cab is cab-1, 111 m away.\n"), errors
            assert said.endswith("order-2 was driven by cab-1.\n")
            firm.do("request", "far", lat=59.92, lon=10.73, to=[59.93, 10.72])
            assert "far is completed.\n" in iter(driver.stdout.readline, "")
            driver.send_signal(signal.SIGINT)
            assert (driver.wait(LIMIT), finish(driver)[0].endswith("cab-1 is off duty.\n")) == (0, True)
    cab = firm.get("/servers/cab-1")
    assert (cab["state"], cab["location"]) == ("paused", [59.93, 10.72])
    stages = [each["stage"] for each in firm.get("/requests/far")["timeline"]]
    assert stages == ["offered", "on_the_way", "at_pickup", "on_board", "completed"]

    with example("order_desk.py", "order-1", 59.918, 10.735) as again:
        assert finish(again) == ("order-1 was driven by cab-1.\n", "")
    with example("order_desk.py", "order-3", 99, 10) as refused:
        assert "outside -90..90" in finish(refused)[1]
