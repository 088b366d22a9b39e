"""How the control is chosen at each node: the contract, and what the ways share."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from mdpdraw.controls.base import motion
from mdpdraw.discretization.panels.expectation import Expectation
from mdpdraw.discretization.panels.mesh import Mesh
from mdpdraw.numerics.arrays import FloatArray, IntArray
from mdpdraw.numerics.piecewise import Piecewise
from mdpdraw.problem import DrawdownProblem

TRACKS = 3


class Choice(ABC):
    """A way to pick controls.

    `tracks` hold up to three rival controls for each z, the best first and NaN for none.
    """

    optimises: ClassVar[bool] = True

    @property
    @abstractmethod
    def controls(self) -> FloatArray:
        """Controls that cover those in use."""

    @property
    @abstractmethod
    def far(self) -> float:
        """The control far above the threshold."""

    def thorough(self) -> "Choice":
        """Return the same choice with a closer global search, for a few drawdowns."""
        return self

    def scan(self, rough: Expectation, z: FloatArray, tracks: FloatArray) -> FloatArray:
        """Return the tracks, with the rivals that a global search adds."""
        return tracks

    @abstractmethod
    def improve(
        self, cost: Expectation, z: FloatArray, tracks: FloatArray, margins: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Return the tracks at the ascending `z`, each moved to its local minimum, and margins.

        A margin is how far the costs may change before the control needs another look. Where
        one is left, the search may be skipped.
        """

    def best(self, cost: Expectation, z: FloatArray, tracks: FloatArray) -> FloatArray:
        return self.improve(cost, z, tracks, np.zeros(len(z)))[0][:, 0]

    @abstractmethod
    def switches(
        self, cost: Expectation, policy: FloatArray, panels: IntArray, roam: bool
    ) -> FloatArray:
        """Return the drawdowns within `panels` at which the policy jumps or has a corner.

        With `roam`, each is sought past its two nodes too: the values may have moved since the
        policy was chosen.
        """

    def dearest(self, problem: DrawdownProblem) -> float:
        """Return the cost of cover in the value's bound. The optimum could do without cover."""
        return 0.0

    def at_jumps(self, fine: Expectation, rough: Expectation, z: FloatArray) -> FloatArray:
        """Return the control at each `z` if it may be riskless; else any risky one."""
        volatility = motion(fine.problem.controls, self.controls)[1]
        riskless = cost_table(rough, z, self.controls[volatility == 0]).min(axis=1)
        riskless += fine.problem.discount * fine.curve(z) + (z > fine.problem.threshold)
        nodes = fine.mesh.nodes.ravel()
        further = nodes[np.minimum(np.searchsorted(nodes, z) + 1, len(nodes) - 1)]
        hopeful = riskless < 1.001 * fine.curve(further)  # the optimal value rises with z
        chosen = np.full(len(z), self.controls[volatility.argmax()])
        if hopeful.any():
            z = z[hopeful]
            tracks = self.scan(rough, z, new_tracks(np.full(len(z), np.nan)))
            chosen[hopeful] = self.best(fine, z, tracks)
        return chosen

    def curve(self, cost: Expectation, policy: FloatArray) -> Piecewise:
        """Extend the policy from the nodes to every z."""
        breaks = self.switches(cost, policy, np.arange(cost.mesh.panels), roam=False)
        return _interpolate(cost.mesh, policy, breaks)


def neighbours(costs: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the costs before and after each one on the last axis; infinite past its ends."""
    end = np.full((*costs.shape[:-1], 1), np.inf)
    padded = np.concatenate([end, costs, end], axis=-1)
    return padded[..., :-2], padded[..., 2:]


def new_tracks(*controls: FloatArray) -> FloatArray:
    tracks = np.full((len(controls[0]), TRACKS), np.nan)
    tracks[:, : len(controls)] = np.transpose(controls)
    return tracks


def _interpolate(mesh: Mesh, policy: FloatArray, breaks: FloatArray) -> Piecewise:
    """Interpolate on each panel, and fit the sides of a break within a panel separately."""
    controls = policy.reshape(mesh.nodes.shape)
    whole = Piecewise.through(mesh.edges, controls).coefficients
    edges: list[float] = []
    table: list[FloatArray] = []
    for panel, nodes in enumerate(mesh.nodes):
        inside = np.unique(breaks[(nodes[0] <= breaks) & (breaks < nodes[-1])])
        starts = np.append(mesh.edges[panel], inside)
        if not len(inside):
            edges.append(starts[0])
            table.append(whole[panel])
            continue
        run = np.searchsorted(inside, nodes)
        for k in np.unique(run):
            z, b = nodes[run == k], controls[panel, run == k]
            stop = np.append(inside, nodes[-1])[k]
            row = np.zeros(mesh.degree + 1)
            degree = len(z) - 1 if len(z) >= mesh.degree else min(len(np.unique(z)) - 1, 5)
            if np.ptp(b) > 0 and stop > starts[k]:
                t = 2 * (z - starts[k]) / (stop - starts[k]) - 1
                vander = np.polynomial.chebyshev.chebvander(t, degree)
                row[: degree + 1] = np.linalg.lstsq(vander, b - b[0])[0]
            row[0] += b[0]
            edges.append(starts[k])
            table.append(row)
    return Piecewise(np.append(edges, mesh.edges[-1]), np.array(table))


def crossing(
    advantage: Callable[[FloatArray], FloatArray], left: FloatArray, right: FloatArray, roam: bool
) -> FloatArray:
    """Return where each `advantage`, given a row of points for each bracket, turns positive."""
    rows, width = np.arange(len(left)), right - left
    for attempt in range(4):
        z = np.linspace(left, right, 9, axis=1)
        values = advantage(z)
        last = np.clip((np.maximum.accumulate(values, axis=1) <= 0).sum(axis=1) - 1, 0, 7)
        left, right = z[rows, last], z[rows, last + 1]
        if attempt == 0:
            early, late = roam & (values[:, 0] > 0), roam & (values.max(axis=1) <= 0)
            left, right = np.maximum(left - 2 * width * early, 0), right + 2 * width * late
        elif attempt > (early | late).any():
            break
    before, after = values[rows, last], values[rows, last + 1]
    share = np.clip(-before / np.where(after > before, after - before, np.inf), 0, 1)
    found = left + np.where(after <= 0, 1, share) * (right - left)
    return np.minimum(found, np.nextafter(right, 0))  # an edge belongs to its left


def cost_table(cost: Expectation, z: FloatArray, controls: FloatArray) -> FloatArray:
    """Return the cost of every control, one z a row."""
    pairs = np.repeat(z, len(controls)), np.tile(controls, len(z))
    return costs_of(cost, *pairs).reshape(len(z), len(controls))


def costs_of(cost: Expectation, z: FloatArray, b: FloatArray) -> FloatArray:
    """Return the cost of each control at its own z."""
    costs, risky = np.empty(len(z)), motion(cost.problem.controls, b)[1] > 0
    for group in risky, ~risky:  # each kind has its own fast path
        if group.any():
            costs[group] = cost(z[group], b[None, group])[0]
    return costs
