"""A *sketch* of a large network: positions in space, between which straight lines are about its costs.

Prices need thousands of costs at once, and no exact ones. A sketch is as quick to search as a plane.
"""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from rmgraph.metrics.base import WIDTH, Floats, Ints, places_of
from rmgraph.metrics.coordinates import Coordinates, straight_line
from rmgraph.metrics.routing.graph import EDGE, FORWARD, FRACTION, Graph

if TYPE_CHECKING:
    from rmgraph.metrics.routing.landmarks import Table

_SAMPLE = 1_000  # pairs of junctions


class Sketch:
    """It is the map itself, scaled to its usual cost for a straight line. Without a map the landmarks do."""

    def __init__(
        self, graph: Graph, landmarks: "Table", locations: Floats | None, space: Coordinates
    ) -> None:
        self._graph = graph
        self._landmarks = landmarks
        self._locations = locations
        self._space = space
        self._scale = self._usual_cost_of_a_line()

    def positions(self, points: Floats) -> Floats:
        place = self._on_the_map if self._scale else self._among_landmarks
        tails = place(places_of(points))
        heads = place(self._graph.ends[FORWARD, points[:, EDGE].astype(np.int64)])
        scale = self._scale or 1.0
        positions: Floats = scale * (tails + points[:, [FRACTION]] * (heads - tails))
        return positions

    def _on_the_map(self, junctions: Ints) -> Floats:
        assert self._locations is not None
        return self._space.embed(self._locations[junctions])

    def _usual_cost_of_a_line(self) -> float:
        """For each unit of its length, going by the landmarks' bounds. 0 if the map tells nothing."""
        if self._locations is None:
            return 0.0
        # numpy promises never to change this generator's draws.
        ones, others = np.random.RandomState(0).randint(len(self._locations), size=(2, _SAMPLE))
        costs = np.abs(self._to_landmarks(ones) - self._to_landmarks(others)).max(axis=1)
        lines = straight_line(self._on_the_map(ones), self._on_the_map(others))
        are_apart = lines > 0
        return float(np.median(costs[are_apart] / lines[are_apart])) if are_apart.mean() > 0.5 else 0.0

    def _among_landmarks(self, junctions: Ints) -> Floats:
        """FastMap (Faloutsos and Lin, 1995): an axis joins the landmarks that earlier ones explain least."""
        count = self._landmarks.shape[2]
        squares = self._to_landmarks(np.concatenate([self._landmark_junctions, junctions])) ** 2
        positions = np.zeros((len(squares), WIDTH))
        for axis in range(WIDTH):
            unexplained = (squares - straight_line(positions[:, None], positions[:count]) ** 2).clip(0)
            first, last = divmod(int(unexplained[:count].argmax()), count)
            if span := unexplained[first, last]:
                # The law of cosines projects each junction on the line between the two.
                positions[:, axis] = (unexplained[:, first] + span - unexplained[:, last]) / (2 * span**0.5)
        return positions[count:]

    @cached_property
    def _landmark_junctions(self) -> Ints:
        junctions: Ints = self._landmarks[:, FORWARD].argmin(axis=0)
        return junctions

    def _to_landmarks(self, junctions: Ints) -> Floats:
        """The mean of the way there and the way back."""
        costs: Floats = self._landmarks[junctions].mean(axis=1, dtype=np.float64)
        return costs
