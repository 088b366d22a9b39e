"""Steps 4 and 5 together: judge a mesh by its values, and lay out the next."""

from typing import NamedTuple, Self

import attrs
import numpy as np

from mdpdraw.algorithms.operator import Transition
from mdpdraw.discretization.panels.bellman import Residual, Residuals, Rows
from mdpdraw.discretization.panels.choice import Best, Choice
from mdpdraw.discretization.panels.estimate import estimate
from mdpdraw.discretization.panels.expectation import LEAST_RTOL, Quadrature
from mdpdraw.discretization.panels.mesh import Mesh, Value
from mdpdraw.discretization.panels.refine import CROWDED, extended, lower_degree, refined_edges, spare_edges, with_cuts
from mdpdraw.discretization.panels.riskless import Calmest
from mdpdraw.numerics.arrays import FloatArray
from mdpdraw.numerics.marking import excess
from mdpdraw.numerics.minimize import local_minima
from mdpdraw.numerics.piecewise import Piecewise
from mdpdraw.problem import DrawdownProblem

# Shares of the tolerance: for the kernel, the quadrature and the search together; at which a mesh
# is accepted, leaving the rest to the iteration; and at which refinement aims.
_NOISE, _ACCEPTED, _GOAL = 0.1, 0.8, 0.4
_ROUNDING = 2e-15  # of one inspection's expectation, which all that count add up
_UNCHANGED = 0.1  # of an error: one so close to an earlier mesh's has the same cause
_JUMPS_AT_ONCE = 100  # that become edges; the policy may yet change, and take the rest away
_AROUND = 7  # points that are searched around each at which little risk comes closest
_CLOSE = 0.15  # of one inspection's part in the value, within which little risk may yet win


@attrs.frozen(eq=False, kw_only=True)
class Setup:
    """The settings of a solve. A review may make them stricter for the next mesh."""

    choice: Choice
    quadratures: list[list[Quadrature]]  # fine, medium and rough, each for every rung
    calmest: Calmest
    breaks: FloatArray  # edges that stay: at which the cost, a given policy or full cover jumps
    narrow: float  # the width of a panel that can only lie at a jump or a cusp
    rtol: float
    max_nodes: int
    n_jobs: int | None
    thorough: bool = False  # the search, once a review has found a minimum that it missed
    errors: tuple[float, ...] = ()  # of the meshes so far

    def after(self, error: float, missed: bool, quadrature: float) -> Self:
        """Return the settings that follow a mesh. Its `quadrature` was so many times too rough."""
        fine, *others = self.quadratures
        fine = [one._replace(rtol=max(one.rtol / quadrature, LEAST_RTOL)) for one in fine]
        thorough, errors = self.thorough or missed, (*self.errors, error)
        return attrs.evolve(self, quadratures=[fine, *others], thorough=thorough, errors=errors)

    def residuals(self, problem: DrawdownProblem, now: Value, following: Value) -> Residuals:
        return Residuals(*(Residual.of(problem, now, following, one) for one in self.quadratures))


class Verdict(NamedTuple):
    error: float
    policy: Piecewise
    lasting: FloatArray  # the part of the error at the nodes that an expectation passes on
    finer: Mesh | None
    setup: Setup  # for the finer mesh


def review(setup: Setup, costs: Residuals, policy: FloatArray, rows: Rows) -> Verdict:
    """Judge the mesh of `costs` by the value of the greedy `policy`, whose `rows` are given."""
    fine, mesh, rtol = costs.fine, costs.fine.mesh, setup.rtol
    curve, switches = setup.choice.trace(costs, policy)
    z = mesh.probes.ravel()
    residuals = fine(z, curve(z).clip(*fine.problem.controls.bounds)).reshape(mesh.probes.shape)
    period = Transition(rows.cost, rows.matrix) if fine.following is fine.now else None
    found = estimate(mesh, fine.now.values, period, residuals, rows.errors, setup.narrow)
    jumps = setup.calmest.missing_jumps(costs, _NOISE * rtol, found.total)
    noise = _NOISE * rtol + _ROUNDING / (1 - fine.problem.discount) + 1e-12
    sizes = jumps.heights / fine.size(jumps.places)
    error = max(found.total, sizes.max(initial=0)) + noise
    islands = np.empty(0)
    if error <= _ACCEPTED * rtol and isinstance(setup.choice, Best):
        islands, gain = missed_minima(setup, costs, curve, error / 2)
        error = max(error, 2 * gain)
    if error <= _ACCEPTED * rtol:
        return Verdict(error, curve, found.lasting, None, setup)

    goal = max(_GOAL * rtol, noise)
    cuts = excess(found.effects, goal)
    cuts[mesh.panel_of(jumps.places)] = 0  # a missing jump hides all else
    fixed = np.union1d(setup.breaks, fine.following.jumps(noise)[0])
    corners = np.r_[switches, setup.calmest.missing_corners(switches, fixed, curve)]
    stalled = any(abs(error - one) < _UNCHANGED * error for one in setup.errors)
    edges = refined_edges(mesh, cuts, residuals, corners, fixed, setup.narrow, stalled)
    largest = jumps.places[np.argsort(-sizes)[:_JUMPS_AT_ONCE]]
    edges = with_cuts(edges, np.r_[largest, islands], mesh.inset)
    if mesh.panels >= CROWDED and not stalled:  # a corner that has moved leaves its images behind
        marked = np.flatnonzero(cuts)
        needed = np.r_[fixed, mesh.edges[marked], mesh.edges[marked + 1]]
        spare = spare_edges(fine.now, needed, rtol * (1 - fine.problem.discount), len(setup.errors))
        edges = edges[~np.isin(edges, spare)]
    if found.tail > goal / 2:
        edges = extended(edges, setup.breaks[-1], mesh.decay)
    # Within one stage of a horizon, the errors of the quadrature do not add up.
    rough = period is not None and found.quadrature > max(goal, found.total) / 2
    if np.array_equal(edges, mesh.edges) and not (len(islands) or rough):
        return Verdict(error, curve, found.lasting, None, setup)
    setup = setup.after(error, len(islands) > 0, 10 * found.quadrature / goal if rough else 1)
    finer = lower_degree(mesh, fine.curve, edges, cuts, goal)
    return Verdict(error, curve, found.lasting, finer, setup)


def missed_minima(
    setup: Setup, costs: Residuals, policy: Piecewise, least: float
) -> tuple[FloatArray, float]:
    """Return where another control beats `policy` by over `least`, and the largest such gain.

    A control of little risk carries the value's sharp features back by one gap's move, almost
    unblurred. So it can win on a narrow stretch between the nodes, of which no residual under
    `policy` gives a sign. The search is run again wherever the calmest control comes closest.
    """
    fine, mesh, calmest = costs.fine, costs.fine.mesh, setup.calmest
    z = np.union1d(mesh.probes[:, ::2], calmest.beside_images(mesh.edges))
    z = z[np.diff(mesh.edges)[mesh.panel_of(z)] > setup.narrow]
    loss = costs.rough(z, np.full(len(z), calmest.control)) / fine.size(z)
    dips = local_minima(loss) & (loss < _CLOSE * (1 - fine.problem.discount_at(z)))
    # At either end, or within the scan's own error, a dip is none.
    rim = np.minimum(np.maximum.accumulate(loss), np.maximum.accumulate(loss[::-1])[::-1])
    dips &= rim - loss > costs.rough.tolerance(z) / fine.size(z)
    z = z[np.convolve(dips, np.ones(_AROUND), "same")[: len(z)] > 0]
    gains = -fine(z, setup.choice.at(costs, z, policy, True, setup.n_jobs)) / fine.size(z)
    return z[local_minima(-gains) & (gains > least)], float(gains.max(initial=0))
