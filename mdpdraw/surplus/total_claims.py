"""The law of the total of the claims over a stretch of time, by the Fourier transform."""

import math
from collections.abc import Sequence

import numpy as np

from mdpdraw.numerics.arrays import FloatArray
from mdpdraw.surplus.retained import Stream, arrival_rate

_CELLS = 2**17  # for a quantile, which then has four or five digits
_DAMPING = 20.0  # e-folds over the lattice, by which what wraps around it is suppressed
_FAR = 1e-3  # of the smaller tail's chance: claims that are rarer count only as being large
_BELOW = 8.0  # standard deviations under the mean, where a sum of claims has no chance left


def chances_of_totals(
    streams: Sequence[Stream], time: float, totals: FloatArray, damping: float = 0.0
) -> FloatArray:
    """Return the chance of each of the even `totals`. The first is a whole number of their steps.

    Each claim is shared between two cells, which keeps its mean. A total past the end wraps around,
    less so many e-folds of `damping`.
    """
    count, spacing = len(totals), totals[1] - totals[0]
    first, fading = round(totals[0] / spacing), np.exp(-damping * np.arange(count) / count)
    exponent = np.full(count // 2 + 1, damping * first / count, dtype=np.complex128)
    for stream in streams:
        inside = stream.amounts < (count - 2) * spacing
        cell, share = np.divmod(stream.amounts[inside] / spacing, 1)
        rates = np.r_[stream.rates[inside] * (1 - share), stream.rates[inside] * share]
        lattice = np.bincount(np.r_[cell, cell + 1].astype(np.intp), rates, count)
        exponent += time * stream.in_bursts(np.fft.rfft(lattice * fading) - stream.rates.sum())
    return np.asarray(np.roll(np.fft.irfft(np.exp(exponent)), -first) / fading)


def quantile_of_total(streams: Sequence[Stream], time: float, p: float) -> float:
    """Return the total that is not passed with the chance `p`."""
    if math.exp(-time * arrival_rate(streams)) >= p:
        return 0.0
    mean = variance = 0.0
    for amounts, rates, bunching in streams:
        rare = time * np.cumsum(rates[::-1])[::-1] < _FAR * (1 - p)
        capped = np.minimum(amounts, amounts[~rare].max(initial=amounts[0]))
        mean += time * rates @ capped
        variance += time * (rates @ capped**2 + bunching * (rates @ capped) ** 2)
    # By Cantelli's inequality the quantile is under `high`. Only the first half is undamped well.
    low, high = max(mean - _BELOW * variance**0.5, 0), mean + (variance / (1 - p)) ** 0.5
    spacing = 2 * (high - low) / _CELLS
    totals = spacing * (low // spacing + np.arange(_CELLS))
    reached = np.cumsum(chances_of_totals(streams, time, totals, _DAMPING))
    return float(totals[np.argmax(reached >= p)])
