"""The discounted transition matrix E[exp((G - r) T)] of each level of the control."""

from typing import Self

import attrs
import numpy as np

from mdpdraw.discretization.jumps.generator import Shifts, generator, transport
from mdpdraw.discretization.jumps.mesh import Mesh
from mdpdraw.inspection.base import InspectionLaw, gaps_of
from mdpdraw.inspection.parametric import Gamma, Poisson
from mdpdraw.numerics.arrays import FloatArray
from mdpdraw.numerics.chunks import chunks, map_chunks, single_threaded_blas
from mdpdraw.numerics.semigroup import DyadicTime, ErlangTime, diagonal
from mdpdraw.surplus.models import Retained

_PARTS = 16  # of each cell of a smooth law, so that even a short dyadic cell holds many times
_ENTRIES_AT_ONCE = 90_000  # so that threads spend their time in long calls, not on the lock
_HORIZON = 30.0  # the value of r T past which a gap's discounted weight counts for nothing


@attrs.frozen(eq=False)
class DiscountedGap:
    """A law as ascending `times` with discounted `weights`. `atoms` are those of its atoms."""

    discount: float
    times: FloatArray
    weights: FloatArray
    atoms: tuple[FloatArray, FloatArray]
    erlang: ErlangTime | None

    @classmethod
    def of(cls, law: InspectionLaw, rate: float) -> Self:
        gaps, discount, erlang = gaps_of(law), law.laplace(rate), None
        if isinstance(law, Poisson | Gamma) and (stages := getattr(law, "shape", 1)) % 1 == 0:
            erlang = ErlangTime(int(stages), law.rate + rate, discount)
        times, masses = gaps.rule(0, _HORIZON / rate, _PARTS)
        weights = masses * np.exp(-rate * times)
        count = max(np.count_nonzero(np.cumsum(weights[::-1]) > np.exp(-_HORIZON) * discount), 1)
        atoms = gaps.times, gaps.masses * np.exp(-rate * gaps.times)
        return cls(discount, times[:count], weights[:count], atoms, erlang)


def kernels(
    mesh: Mesh, levels: list[Retained], gap: DiscountedGap, tolerance: float, n_jobs: int | None
) -> list[FloatArray]:
    """Return the matrix of each level. They are independent, and so are shared among workers."""
    shifts = Shifts.on(mesh)
    time = gap.erlang or DyadicTime.fit(gap.times, gap.weights, tolerance)

    def stack(part: slice) -> FloatArray:
        matrices = time.mean_exponential(np.array([generator(shifts, c) for c in levels[part]]))
        if isinstance(time, DyadicTime):
            matrices += _claim_free_correction(shifts, levels[part], gap, time, tolerance)
        losing = [claims.premium < 0 for claims in levels[part]]  # the drawdown leaves 0 at once
        (states,), (weights,) = mesh.locate(np.nextafter([0.0], 1))
        matrices[losing, 0] = weights @ matrices[losing][:, states]
        # An error in the mass would be repeated at every inspection.
        diagonal(matrices)[:] += gap.discount - matrices.sum(axis=-1)
        return matrices

    with single_threaded_blas():
        parts = chunks(len(levels), 1 + _ENTRIES_AT_ONCE // len(mesh.nodes) ** 2)
        return [matrix for part in map_chunks(stack, parts, n_jobs) for matrix in part]


def _claim_free_correction(
    shifts: Shifts, levels: list[Retained], gap: DiscountedGap, time: DyadicTime, tolerance: float
) -> FloatArray | float:
    """Return the exact part of the gaps without a claim, less what the generator makes of it.

    Such a gap of fixed length moves the value rigidly, jumps and all. The generator would smear
    each jump over the panels on its way.
    """
    rates, (atoms, masses) = np.array([claims.rates.sum() for claims in levels]), gap.atoms
    likely = masses * np.exp(-rates[:, None] * atoms) > tolerance
    if not likely.any():
        return 0.0
    early = time.until(atoms[likely.any(axis=0)][-1])
    within = gap.times <= early.end * (1 + 1e-12)
    times, weights, states = gap.times[within], gap.weights[within], len(shifts.mesh.nodes)
    exact, generators = np.zeros((2, len(levels), states, states))
    for at in (used := np.flatnonzero(likely.any(axis=1))):
        exact[at] = shifts.moved(-levels[at].premium * times, weights * np.exp(-rates[at] * times))
        generators[at] = transport(shifts.mesh, levels[at].premium) - rates[at] * np.eye(states)
    exact[used] -= early.mean_exponential(generators[used])
    return np.asarray(exact)
