"""Steps 4 and 5 together: judge a mesh by its values, and lay out the next."""

from typing import NamedTuple

import attrs
import numpy as np

from mdpdraw.algorithms.operator import Transition
from mdpdraw.discretization.panels import refine
from mdpdraw.discretization.panels.bellman import Residual, Residuals, Rows
from mdpdraw.discretization.panels.choice import Best
from mdpdraw.discretization.panels.estimate import Estimate, estimate
from mdpdraw.discretization.panels.mesh import Mesh
from mdpdraw.discretization.panels.riskless import Jumps
from mdpdraw.discretization.panels.setup import Setup
from mdpdraw.numerics.arrays import FloatArray
from mdpdraw.numerics.marking import excess
from mdpdraw.numerics.minimize import local_minima
from mdpdraw.numerics.piecewise import Piecewise

# Shares of the tolerance: for the kernel and the search together; at which a mesh is accepted,
# leaving the rest to the iteration; and at which refinement aims.
_NOISE, _ACCEPTED, _GOAL = 0.1, 0.8, 0.4
_ROUNDING = 2e-15  # of one inspection's expectation, which all that count add up
_LEAST_ERROR = 1e-12  # the rounding of the linear system
_TIGHTER = 10.0  # the goal, over the error at which a quadrature that was too rough is aimed
_UNCHANGED = 0.1  # of an error: one so close to an earlier mesh's has the same cause
_JUMPS_AT_ONCE = 100  # that become edges; the policy may yet change, and take the rest away
_LARGEST_ISLAND = 0.06  # twice the largest error of a missed minimum that has been seen
_AROUND = 7  # points that are searched around each at which little risk comes closest
_CLOSE = 0.15  # of one inspection's part in the value, within which little risk may yet win


class Verdict(NamedTuple):
    error: float
    policy: Piecewise
    lasting: FloatArray  # the part of the error at the nodes that an expectation passes on
    finer: Mesh | None
    setup: Setup  # for the finer mesh


class _Findings(NamedTuple):
    """What is known of a mesh's error. All of it is relative to the value, but the `residuals`."""

    policy: Piecewise
    switches: FloatArray
    residuals: FloatArray  # at the probes
    estimate: Estimate
    jumps: Jumps  # that lie within panels
    noise: float  # which no mesh removes

    @property
    def error(self) -> float:
        return float(max(self.estimate.total, self.jumps.shares.max(initial=0)) + self.noise)


def review(setup: Setup, costs: Residuals, policy: FloatArray, rows: Rows) -> Verdict:
    """Judge the mesh of `costs` by the value of the greedy `policy`, whose `rows` are given."""
    found = _examine(setup, costs, policy, rows)
    left = setup.budget - setup.work(costs.fine.problem, costs.fine.mesh, policy)
    following = attrs.evolve(setup, budget=left, errors=(*setup.errors, found.error))
    error, finer, following = _next_step(setup, following, costs, policy, found)
    return Verdict(error, found.policy, found.estimate.lasting, finer, following)


def _next_step(
    setup: Setup, following: Setup, costs: Residuals, policy: FloatArray, found: _Findings
) -> tuple[float, Mesh | None, Setup]:
    """Return the error, and the next mesh with its settings."""
    fine, mesh = costs.fine, costs.fine.mesh
    error, goal = found.error, max(_GOAL * setup.rtol, found.noise)

    if error > _ACCEPTED * setup.rtol:
        finer, integrated = _finer(setup, fine, found, goal), found.estimate.quadrature
        # Within one stage of a horizon, the errors of the quadrature do not add up.
        rough = fine.following is fine.now and integrated > max(goal, found.estimate.total) / 2
        changed = rough or not np.array_equal(finer.edges, mesh.edges)
        if changed and following.affords(fine.problem, finer, policy):
            following = following.tightened(_TIGHTER * integrated / goal if rough else 1)
            return (error, finer, following)

    if error > _LARGEST_ISLAND:
        return (error, None, following)

    # This mesh would be the last, so its search is checked.
    islands, gain = missed_minima(setup, costs, found.policy, error / 2)
    error = max(error, 2 * gain)
    finer = attrs.evolve(mesh, edges=refine.with_cuts(mesh.edges, islands, mesh.inset))
    # A gain may recur at each inspection, so even a small one calls for the thorough search.
    settled = setup.thorough and error <= _ACCEPTED * setup.rtol
    again = len(islands) > 0 and not settled and following.affords(fine.problem, finer, policy)
    following = attrs.evolve(following, thorough=True)
    return (error, finer if again else None, following)


def _examine(setup: Setup, costs: Residuals, policy: FloatArray, rows: Rows) -> _Findings:
    fine, mesh, least = costs.fine, costs.fine.mesh, _NOISE * setup.rtol
    (curve, switches), z = setup.choice.trace(costs, policy), mesh.probes.ravel()
    residuals = fine(z, curve(z).clip(*fine.problem.controls.bounds)).reshape(mesh.probes.shape)
    period = Transition(rows.cost, rows.matrix) if fine.following is fine.now else None
    found = estimate(mesh, fine.now.values, period, residuals, rows.errors, setup.narrow)
    jumps = setup.calmest.missing_jumps(costs, least, found.total)
    noise = least + _ROUNDING / (1 - fine.problem.discount) + _LEAST_ERROR
    return _Findings(curve, switches, residuals, found, jumps, noise)


def _finer(setup: Setup, fine: Residual, found: _Findings, goal: float) -> Mesh:
    """Cut the panels whose error is too large, and add the edges that full cover calls for."""
    mesh, calmest, policy = fine.mesh, setup.calmest, found.policy
    marked = excess(found.estimate.effects, goal)
    marked[mesh.panel_of(found.jumps.places)] = 0  # a missing jump hides all else
    fixed = np.union1d(setup.breaks, fine.following.jumps(found.noise)[0])
    images = calmest.missing_corners(np.r_[found.switches, fixed], policy)
    corners = np.r_[found.switches, images, setup.cusps]
    stalled = any(abs(found.error - one) < _UNCHANGED * found.error for one in setup.errors)
    edges = refine.refined_edges(
        mesh, marked, found.residuals, corners, fixed, setup.narrow, stalled
    )
    if len(calmest.moves) == 1:  # an error is then copied to all its images, with no residual
        new = np.intersect1d(np.setdiff1d(edges, mesh.edges), corners)
        edges = refine.with_cuts(edges, calmest.missing_corners(new, policy), mesh.inset)
    largest = found.jumps.places[np.argsort(-found.jumps.shares)[:_JUMPS_AT_ONCE]]
    edges = refine.with_jumps(edges, largest, setup.breaks, mesh.inset)
    if mesh.panels >= refine.CROWDED and not stalled:  # a corner that moves leaves images behind
        needed = np.r_[fixed, mesh.edges[:-1][marked > 0], mesh.edges[1:][marked > 0]]
        rtol = setup.rtol * (1 - fine.problem.discount)
        edges = edges[
            ~np.isin(edges, refine.spare_edges(fine.now, needed, rtol, len(setup.errors)))
        ]
    if found.estimate.tail > goal / 2:
        edges = refine.extended(edges, setup.breaks[-1], mesh.decay)
    return refine.lower_degree(mesh, fine.curve, edges, marked, goal)


def missed_minima(
    setup: Setup, costs: Residuals, policy: Piecewise, least: float
) -> tuple[FloatArray, float]:
    """Return where another control beats `policy` by over `least`, and the largest such gain.

    A control of little risk carries the value's sharp features back by one gap's move, almost
    unblurred. So it can win on a narrow stretch between the nodes, of which no residual under
    `policy` gives a sign. The search is run again wherever the calmest control comes closest.
    In a set that is not regular it is run everywhere, and where two members tie.
    """
    if not isinstance(setup.choice, Best):
        return np.empty(0), 0.0
    fine, mesh, calmest = costs.fine, costs.fine.mesh, setup.calmest
    z = np.union1d(mesh.probes[:, ::2], calmest.beside_images(mesh.edges))
    if not setup.choice.axis.regular:
        z = np.union1d(z, np.setdiff1d(policy.edges, mesh.edges))
    z = z[np.diff(mesh.edges)[mesh.panel_of(z)] > setup.narrow]
    if setup.choice.axis.regular:
        loss = costs.rough(z, np.full(len(z), calmest.control)) / fine.size(z)
        closest = local_minima(loss) & (loss < _CLOSE * (1 - fine.problem.discount_at(z)))
        z = z[np.convolve(closest, np.ones(_AROUND), "same")[: len(z)] > 0]
    gains = -fine(z, setup.choice.at(costs, z, policy, True)) / fine.size(z)
    return z[local_minima(-gains) & (gains > least)], float(gains.max(initial=0))
