"""The routes and the metrics that say what has happened."""

import time

from tests.serving import serving


def test_the_routes_and_the_metrics_tell_of_a_finished_ride_and_a_silent_cab(tmp_path):
    with serving(tmp_path / "pools.db") as service:
        service.call("PUT", "/pools/p", {"metric": "line", "speed": 1})
        start = time.time() - 300
        events = [
            {"event": "add", "id": "cab", "x": 0},
            {"id": "Ride-1", "x": 10, "data": {"name": "Kim"}},
            {"event": "arrive", "id": "Ride-1"},
            {"event": "release", "id": "Ride-1", "outcome": "no_show"},
            {"id": "ride-2", "x": 10},
        ]
        service.send("p", [event | {"time": start + 30 * k} for k, event in enumerate(events)])
        service.call("PUT", "/pools/p", {"silent_after": 0.1})
        while not service.get("/pools/p")["silent"]:
            time.sleep(0.05)

        (period,) = service.get("/pools/p/stats?since=1h")["stats"]
        assert (period["requests"], period["no_show"], period["wait_mean"], period["eta_error"]) == (
            2,
            1,
            30,
            20,
        )
        assert [row["server"] for row in service.get("/pools/p/stats?by=server")["stats"]] == ["cab"]
        (ended,) = service.get("/pools/p/requests?state=ended&find=kIM")["requests"]
        assert (ended["request"], round(ended["waited"])) == ("Ride-1", 30)
        logged = service.get(f"/pools/p/log?request=Ride-1&since={start + 45}")
        assert ([row["event"] for row in logged["events"]], logged["next"]) == (["arrive", "release"], None)
        assert service.call("GET", "/pools/p/stats?every=1m")[0] == 422

        metrics = service.get("/metrics").splitlines()
        assert 'rmgraph_outcomes_total{outcome="no_show",pool="p"} 1.0' in metrics
        assert 'rmgraph_wait_mean_seconds{pool="p"} 30.0' in metrics
        assert 'rmgraph_requests_with_silent_server{pool="p"} 1.0' in metrics
