from pathlib import Path

from rmgraph.matching import simulate

PAGE = Path(__file__).parents[3] / "docs" / "algorithm.md"


def test_the_worked_example_is_what_the_matcher_does():
    text = PAGE.read_text(encoding="utf-8")
    table = [line[2:-2].split(" | ") for line in text.splitlines() if line.startswith("| r")]
    assert "A at −5, B at 4 and C at 12. t is 3." in text
    metric, servers, requests = simulate.embed([-5, 4, 12], [float(row[1]) for row in table], "line")
    slots = simulate.capacities(1, 3)
    matcher = simulate.start(metric, servers, slots, t=3)
    nearest, nearest_costs = simulate.run_nearest(metric, servers, requests, slots)
    paid = 0
    for k, row in enumerate(table):
        (outcome,), steps = matcher.decide(requests[[k]], [k])
        paid += outcome["cost"]
        offline = matcher.state.pairs["server"][: k + 1]
        assert row[2:] == [
            " ".join(f"r{step['pair'] + 1} {'ABC'[step['server']]}" for step in steps[::-1]),
            f"{outcome['phi']:g}",
            "ABC"[outcome["server"]],
            f"{outcome['cost']:g}",
            " ".join(f"r{pair + 1}:{'ABC'[server]}" for pair, server in enumerate(offline)),
            "ABC"[nearest[k]],
            f"{nearest_costs[k]:g}",
        ]
    optimum = simulate.run(metric, servers, requests, 1, slots).offline_cost.sum()
    assert f"RM pays {paid:g}, nearest {nearest_costs.sum():g} and the optimum {optimum:g}." in text
