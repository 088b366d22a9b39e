"""A safeguarded Newton descent in the control, for many drawdowns at once."""

import numpy as np

from mdpdraw.discretization.panels.expectation import Expectation
from mdpdraw.discretization.panels.terrain import Terrain
from mdpdraw.numerics.arrays import TINY, FloatArray

_STENCIL = 1e-3  # of the local scale of the control
_STEPS = 40


def descend(
    cost: Expectation,
    z: FloatArray,
    b: FloatArray,
    limits: tuple[FloatArray, FloatArray],
    terrain: Terrain,
    to_beat: FloatArray,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the local minimiser next to each `b` within its `limits`, its cost and its margin.

    The margin is how far the costs may change before that control is measurably off.
    A descent is given up once it is far behind `to_beat`, or behind another at the same z.
    """
    scale = terrain.reach
    _, place, rivals = np.unique(z, return_inverse=True, return_counts=True)
    # The cost is found to this share of the Bellman equation's residual. Rivals may be close.
    leeway = np.where((rivals[place] > 1) | np.isfinite(to_beat), 0.002, 0.03)
    best = np.full(len(rivals), np.inf)
    b, (low, high) = b.copy(), (limits[0].copy(), limits[1].copy())
    value, slope, curvature = _parabola(cost, z, b, scale(b), *limits)
    level = cost.curve(z)
    balanced, noise = cost.balanced(z, level), cost.accuracy.rtol * np.abs(level)
    active, settled = np.arange(len(z)), np.zeros(len(z), dtype=bool)
    for _ in range(_STEPS):
        here, down = b[active], -np.sign(slope[active])
        reach, steep, bent = scale(here), np.abs(slope[active]), curvature[active]
        end = np.where(down > 0, high[active], low[active])
        room = np.abs(end - here)
        # A limit may be tried itself. A point that has proved worse is only approached.
        open_end = end == np.where(down > 0, limits[1][active], limits[0][active])
        longest = np.minimum(reach, np.where(open_end, room, 0.7 * room))
        newton = steep / np.maximum(bent, 1e-100 * steep + TINY)
        length = np.where(newton > 0.999 * longest, longest, newton)
        trial = np.where(length == room, end, here + down * length)
        gain = length * (steep - bent * length / 2)

        # A short Newton step is trusted unseen: its error is of higher order than its gain.
        doubt = gain * np.minimum(length / reach + _STENCIL, 1)
        tolerance = noise[active] + leeway[active] * np.abs(value[active] - gain - balanced[active])
        hope = steep * np.minimum(room, newton)
        done = np.where(length < longest, doubt, np.maximum(3 * gain, hope)) <= tolerance
        settled[active] = np.where(length < longest, doubt, hope) <= noise[active]
        # A long step may cross a cliff, and is not worth that for a gain within the noise.
        safe = (length < 0.2 * reach) | (length == room)
        taken = done & (gain > np.where(safe, 0.01, 1) * noise[active])
        b[active[taken]] = trial[taken]
        value[active[taken]] -= gain[taken]
        np.minimum.at(best, place, np.minimum(value, to_beat))
        done |= value[active] - 2 * steep * terrain.spacing(here) > best[place[active]]
        active, here, down, trial = active[~done], here[~done], down[~done], trial[~done]
        if not len(active):
            break

        tried = _parabola(cost, z[active], trial, scale(trial), *(end[active] for end in limits))
        better = tried[0] <= value[active] + noise[active]
        fence = np.where(better, np.nextafter(here, trial), np.nextafter(trial, here))
        above = better != (down > 0)
        high[active[above]], low[active[~above]] = fence[above], fence[~above]
        moved = active[better]
        b[moved] = trial[better]
        value[moved], slope[moved], curvature[moved] = (part[better] for part in tried)
    pressed = np.where(slope < 0, b == limits[1], b == limits[0])
    firmness = np.where(pressed, np.abs(slope), np.sqrt(noise * np.maximum(curvature, 0)))
    return b, value, np.where(settled, firmness * scale(b) / 4, 0)


def _parabola(
    cost: Expectation,
    z: FloatArray,
    b: FloatArray,
    scale: FloatArray,
    low: FloatArray,
    high: FloatArray,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the cost at `b` and its first two derivatives, from points within the limits."""
    step = np.clip(1e-7 * np.abs(b), _STENCIL * scale, 0.1 * scale)  # well above rounding
    step = np.minimum(step, (high - low) / 4)
    first = np.where(b - step < low, 2 * step, -step)
    second = np.where(b + step > high, -2 * step, step)
    here, one, other = cost(z, np.array([b, b + first, b + second]))
    chord = (one - here) / first
    half_curvature = ((other - here) / second - chord) / (second - first)
    return here, chord - half_curvature * first, 2 * half_curvature
