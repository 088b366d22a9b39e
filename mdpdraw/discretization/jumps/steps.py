"""Steps of the value inside a panel, which no polynomial can follow.

Over a gap of fixed length some losses have a probability of their own: that of no claim, of a few
claims at the retention, or of sums of round amounts. Each passes a jump of the value on to
another drawdown. Unless that is an edge, the mesh is wrong there by half the step.
"""

from typing import NamedTuple

import numpy as np

from mdpdraw.numerics.arrays import BoolArray, FloatArray
from mdpdraw.surplus.retained import Retained

_CELLS = 8192  # of the lattice on which the claims of a gap are added up
_POINTS = 32  # in a panel: a step is what they cannot resolve
_BLUR = 4
_ORDER = 6  # of the differences, which all but vanish on a smooth function
_UNIT_STEP = 5  # the largest such difference of a blurred unit step; a sharp one has 10
_NOISE = 1e-13  # of a chance from the Fourier transform


class Steps(NamedTuple):
    places: FloatArray
    heights: FloatArray


def claim_free_steps(
    jumps: Steps,
    z: FloatArray,
    premiums: FloatArray,
    times: FloatArray,
    chances: FloatArray,
    faint: float,
) -> tuple[Steps, BoolArray]:
    """Return where gaps without a claim end on one of the `jumps`, from within a row of `z`.

    `premiums` has the shape of `z`. `chances` has one more axis, for the `times` of the gaps.
    A step is sharp unless its chance is `faint`, or a control that is free to move blunts it.
    """
    miss = (z[..., None] - premiums[..., None] * times)[..., None] - jumps.places
    row, at, time, jump = np.nonzero((miss[:, :-1] > 0) != (miss[:, 1:] > 0))
    before, after = miss[row, at, time, jump], miss[row, at + 1, time, jump]
    places = z[row, at] + (z[row, at + 1] - z[row, at]) * before / (before - after)
    heights = chances[row, at, time] * np.abs(jumps.heights[jump])
    return Steps(places, heights), (premiums[row, at] == premiums[row, at + 1]) & (
        chances[row, at, time] > faint
    )


def lattice_steps(
    jumps: Steps, claims: Retained, time: float, left: FloatArray, right: FloatArray
) -> FloatArray:
    """Return the largest step that one or more claims in `time` make in each panel."""
    income = claims.premium * time
    if (largest := jumps.places.max(initial=0) + abs(income)) == 0:
        return np.zeros(len(left))
    # The lattice blurs a step over a few cells, so the points are never closer than that.
    spacing = np.maximum((right - left) / _POINTS, _BLUR * 2 * largest / _CELLS)[:, None]
    z = (left + right)[:, None] / 2 + spacing * (
        np.arange(_POINTS + _ORDER + 1) - (_POINTS + _ORDER) / 2
    )
    needed = jumps.places[:, None, None] + income - z  # the total of claims that ends on a jump
    chances = np.interp(needed, *total_claims(claims, time, 2 * largest), left=0)
    steps = np.abs(np.diff(chances, _ORDER)).max(axis=2) / _UNIT_STEP
    return np.asarray(np.abs(jumps.heights) @ np.where(steps > _NOISE, steps, 0))


def total_claims(claims: Retained, time: float, end: float) -> tuple[FloatArray, FloatArray]:
    """Return totals up to `end`, and the chance of some claims in `time` that stay within each."""
    totals, spacing = np.linspace(0, end, _CELLS, retstep=True)
    inside = claims.amounts < totals[-2]
    cell, share = np.divmod(claims.amounts[inside] / spacing, 1)
    rates, rate = claims.rates[inside], claims.rates.sum()
    cells = np.r_[cell, cell + 1].astype(np.intp)
    lattice = np.bincount(cells, np.r_[rates * (1 - share), rates * share], _CELLS)
    spectrum = np.exp(time * (np.fft.rfft(lattice) - rate)) - np.exp(-time * rate)
    return totals, np.cumsum(np.fft.irfft(spectrum))
