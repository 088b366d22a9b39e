"""The discounted transition matrix E[exp((G - r) T)] of each level of the control."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import attrs
import numpy as np

from mdpdraw.discretization.jumps.generator import Shifts, generator, transport
from mdpdraw.discretization.jumps.mesh import Mesh
from mdpdraw.inspection.base import InspectionLaw, gaps_of
from mdpdraw.inspection.parametric import Gamma, Poisson
from mdpdraw.numerics.arrays import FloatArray, IntArray
from mdpdraw.numerics.chunks import chunks
from mdpdraw.numerics.semigroup import DyadicAtoms, DyadicDensity, ErlangTime, diagonal
from mdpdraw.parallel.blas import single_threaded_blas
from mdpdraw.parallel.threads import map_chunks
from mdpdraw.surplus.retained import Retained

_SLICES = 200  # of each cell of a smooth law, so that even a short dyadic cell holds many times
_HORIZON = 30.0  # the value of r T past which a gap's discounted weight counts for nothing
_CROWD = 1000  # so many atoms are as good as a density
_ENTRIES_AT_ONCE = 90_000  # so that threads spend their time in long calls, not on the lock


class Times(NamedTuple):
    """Ascending gaps, and their discounted chances."""

    times: FloatArray
    weights: FloatArray


@attrs.frozen(eq=False)
class DiscountedGap:
    """A law as its `atoms` and its `density`, the second in closed form if it is `erlang`."""

    discount: float
    atoms: Times
    density: Times
    faint: float  # a gap without a claim that is less likely than this is left to the generator
    erlang: ErlangTime | None = None

    @classmethod
    def of(cls, law: InspectionLaw, rate: float, faint: float) -> Self:
        discount, nothing = law.laplace(rate), Times(np.empty(0), np.empty(0))
        if isinstance(law, Poisson | Gamma) and (stages := getattr(law, "shape", 1)) % 1 == 0:
            return cls(
                discount,
                nothing,
                nothing,
                faint,
                ErlangTime(int(stages), law.rate + rate, discount),
            )
        gaps = gaps_of(law)
        times, masses = gaps.slices(_HORIZON / rate, _SLICES)
        heavy = gaps.masses * _CROWD > (len(gaps.times) > _CROWD)
        atoms = _discounted(gaps.times[heavy], gaps.masses[heavy], rate, discount)
        times, masses = np.r_[times, gaps.times[~heavy]], np.r_[masses, gaps.masses[~heavy]]
        return cls(discount, atoms, _discounted(times, masses, rate, discount), faint)


def _discounted(times: FloatArray, masses: FloatArray, rate: float, discount: float) -> Times:
    order = np.argsort(times)
    weights = (masses * np.exp(-rate * times))[order]
    counts = np.cumsum(weights[::-1])[::-1] > np.exp(-_HORIZON) * discount
    return Times(times[order][counts], weights[counts])


def kernels(
    mesh: Mesh,
    levels: list[Retained],
    gaps: Sequence[DiscountedGap],
    rungs: IntArray,
    tolerance: float,
    n_jobs: int | None,
) -> list[FloatArray]:
    """Return the matrix of each level. They are independent, and so are shared among workers.

    Each state's row is for the gap that `rungs` gives it.
    """
    if not levels:
        return []
    shifts = Shifts.on(mesh)
    rules = {rung: _TimeRule.fit(gaps[rung], tolerance) for rung in np.unique(rungs).tolist()}

    def stack(part: slice) -> FloatArray:
        generators = np.array([generator(shifts, claims) for claims in levels[part]])
        matrices = np.empty_like(generators)
        for rung, rule in rules.items():
            own = rungs == rung
            matrices[:, own] = rule.matrices(shifts, levels[part], generators)[:, own]
        return matrices

    with single_threaded_blas():
        parts = chunks(len(levels), 1 + _ENTRIES_AT_ONCE // len(mesh.nodes) ** 2)
        return [matrix for part in map_chunks(stack, parts, n_jobs) for matrix in part]


class _TimeRule(NamedTuple):
    gap: DiscountedGap
    atoms: DyadicAtoms | None
    density: DyadicDensity | ErlangTime | None

    @classmethod
    def fit(cls, gap: DiscountedGap, tolerance: float) -> "_TimeRule":
        tolerance *= gap.discount
        atoms = DyadicAtoms.fit(*gap.atoms, tolerance) if len(gap.atoms.times) else None
        smooth = DyadicDensity.fit(*gap.density, tolerance) if len(gap.density.times) else None
        return cls(gap, atoms, smooth or gap.erlang)

    def matrices(
        self, shifts: Shifts, levels: list[Retained], generators: FloatArray
    ) -> FloatArray:
        gap, atoms, density = self
        matrices = density.mean_exponential(generators) if density else np.zeros_like(generators)
        if atoms:
            matrices += atoms.mean_exponential(generators)
            matrices += _claim_free_correction(shifts, levels, gap.atoms, atoms, gap.faint)
        losing = [claims.premium < 0 for claims in levels]  # the drawdown leaves 0 at once
        (states,), (weights,) = shifts.mesh.locate(np.nextafter([0.0], 1))
        matrices[losing, 0] = weights @ matrices[losing][:, states]
        # An error in the mass would be repeated at every inspection.
        diagonal(matrices)[:] += gap.discount - matrices.sum(axis=-1)
        return matrices


def _claim_free_correction(
    shifts: Shifts, levels: list[Retained], atoms: Times, rule: DyadicAtoms, faint: float
) -> FloatArray | float:
    """Return the exact part of the gaps without a claim, less what the generator makes of it.

    Such a gap of fixed length moves the value rigidly, jumps and all. The generator would smear
    each jump over the panels on its way.
    """
    rates, states = np.array([claims.rates.sum() for claims in levels]), len(shifts.mesh.nodes)
    chances = atoms.weights * np.exp(-rates[:, None] * atoms.times)
    if not (likely := chances > faint).any():
        return 0.0
    early = rule.until(atoms.times[likely.any(axis=0)][-1])
    within = atoms.times <= early.end * (1 + 1e-12)
    exact, generators = np.zeros((2, len(levels), states, states))
    for at in (used := np.flatnonzero(likely.any(axis=1))):
        exact[at] = shifts.moved(-levels[at].premium * atoms.times[within], chances[at, within])
        generators[at] = transport(shifts.mesh, levels[at].premium) - rates[at] * np.eye(states)
    exact[used] -= early.mean_exponential(generators[used])
    return np.asarray(exact)
