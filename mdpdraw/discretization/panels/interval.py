"""The best control in an interval: a global scan, then a descent from each local minimum."""

import attrs
import numpy as np

from mdpdraw.discretization.panels.choice import TRACKS, Choice, cost_table, crossing, neighbours
from mdpdraw.discretization.panels.descent import descend
from mdpdraw.discretization.panels.expectation import Expectation
from mdpdraw.discretization.panels.terrain import Terrain
from mdpdraw.numerics.arrays import BoolArray, FloatArray, IntArray

# How near a descent may come to a riskless bound, as a share of the range. Any nearer, and the
# cusp beside a jump of the value grows sharp enough to show the rounding of z.
_NEAREST = 1e-8


@attrs.frozen(eq=False)
class BestInInterval(Choice):
    """A knot without volatility is a rival of its own: the cost may jump on leaving it."""

    terrain: Terrain
    far: float
    preferred: float

    @property
    def controls(self) -> FloatArray:
        return self.terrain.grid

    def thorough(self) -> Choice:
        return attrs.evolve(self, terrain=self.terrain.graded())

    def scan(self, rough: Expectation, z: FloatArray, tracks: FloatArray) -> FloatArray:
        costs, noise = cost_table(rough, z, self.controls), rough.tolerance(z)
        default = np.where(z > rough.problem.threshold, self.far, self.preferred)
        costs -= noise[:, None] * (self.controls == default[:, None])
        before, after = neighbours(costs)
        dips = costs <= np.minimum(before, after)
        dips &= costs < np.maximum(before, after) - noise[:, None]
        dips[np.arange(len(z)), costs.argmin(axis=1)] = True
        starts = np.tile(self.controls, (len(z), 1))
        for end in np.searchsorted(self.controls, self.terrain.riskless).tolist():
            for inner in {end - 1, end + 1} & {*range(len(self.controls))}:
                near = costs[:, end] < costs[:, inner] - noise
                rows = np.flatnonzero(near | self._just_missed(rough, z, end, costs.min(axis=1)))
                starts[rows, inner] = self._beside(rough, z[rows], costs[rows, end], end, inner)
                dips[rows, inner] = True
                costs[rows, inner] = np.minimum(costs[rows, end], costs[rows, inner])
        order = np.argsort(np.where(dips, costs, np.inf), axis=1)[:, :TRACKS]
        found = np.take_along_axis(np.where(dips, starts, np.nan), order, axis=1)
        rivals = np.c_[tracks[:, 0], found, tracks[:, 1:]]
        return self.terrain.distinct(rivals, within=1.0)[:, :TRACKS]

    def improve(
        self, cost: Expectation, z: FloatArray, tracks: FloatArray, margins: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        tracks, margins, least = tracks.copy(), margins.copy(), np.full(len(z), np.inf)
        if (due := margins <= 0).any():
            tracks[due], least[due], margins[due] = self._ranked(
                cost, z[due], self.terrain.distinct(tracks[due], within=0.05), least[due]
            )
        self._pass_on(cost, z, tracks, least, margins)
        return tracks, margins

    def _pass_on(
        self,
        cost: Expectation,
        z: FloatArray,
        tracks: FloatArray,
        least: FloatArray,
        margins: FloatArray,
    ) -> None:
        """Where the policy leaps, let each side try the other's control. It works in place.

        A scan can miss a narrow dip, so a winner is passed on to the next neighbour too.
        """
        leaps = np.flatnonzero(self.terrain.leaps(z[None], tracks[None, :, 0]))
        source, step = np.r_[leaps, leaps + 1], np.repeat([1, -1], len(leaps))
        while len(source):
            target = source + step
            tracks[target], offer = self.terrain.distinct(tracks[target], 0.05), tracks[source, :1]
            fresh = ~(abs(tracks[target] - offer) <= 0.05 * self.terrain.scale(offer)).any(axis=1)
            if not fresh.any():
                break
            target, step = target[fresh], step[fresh]
            if len(skipped := target[np.isinf(least[target])]):
                least[skipped] = cost(z[skipped], tracks[None, skipped, 0])[0]
            offers, values, _ = self._ranked(cost, z[target], offer[fresh], least[target])
            won = values < least[target] - cost.tolerance(z[target])
            tracks[target, -1], margins[target] = offers[:, 0], 0
            target, step = target[won], step[won]
            tracks[target], least[target] = np.roll(tracks[target], 1, axis=1), values[won]
            goes_on = (target + step >= 0) & (target + step < len(z))
            source, step = target[goes_on], step[goes_on]

    def _ranked(
        self, cost: Expectation, z: FloatArray, tracks: FloatArray, to_beat: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the tracks after their descents, the best first, with its cost and margin."""
        row, column = np.nonzero(~np.isnan(tracks))
        b, upper = tracks[row, column], np.zeros(len(row), dtype=bool)
        found, firm = np.empty(len(row)), np.empty(len(row))
        going, turned = np.arange(len(row)), False
        while len(going):  # a descent that ends at a corner goes on past it
            start, at = b[going], row[going]
            low, high = self.terrain.segment(start, upper[going])
            b[going], found[going], firm[going] = self._settle(
                cost, z[at], start, low, high, to_beat[at]
            )
            upper[going], cornered = b[going] == high, np.isin(b[going], self.terrain.knots[1:-1])
            firm[going[cornered]] = 0
            going, turned = going[cornered & ((b[going] != start) | (not turned))], True
        moved, values = tracks.copy(), np.full(tracks.shape, np.inf)
        moved[row, column], values[row, column] = b, found
        least, margins = values.min(axis=1), np.zeros(len(z))
        margins[row] = firm * np.isnan(tracks[row, 1:]).all(axis=1)  # none while there are rivals
        values[:, 0] -= cost.tolerance(z)  # keep the present control on a tie
        return np.take_along_axis(moved, np.argsort(values, axis=1), axis=1), least, margins

    def switches(
        self, cost: Expectation, policy: FloatArray, panels: IntArray, roam: bool
    ) -> FloatArray:
        z, b = cost.mesh.nodes[panels], policy.reshape(cost.mesh.nodes.shape)[panels]
        leaps = self.terrain.leaps(z, b)
        bound = np.isin(b, self.terrain.knots)
        row, at = np.nonzero(
            leaps | ((bound[:, 1:] | bound[:, :-1]) & (np.diff(b) != 0) & (np.diff(z) > 0))
        )
        if not len(row):
            return np.empty(0)
        first, second = b[row, at], b[row, at + 1]
        leap = leaps[row, at] | (bound[row, at] & bound[row, at + 1])
        # Where the policy meets a knot, the knot ties with a control right beside it.
        end = np.where(bound[row, at], first, second)
        beside = end + 1e-4 * np.sign(first + second - 2 * end) * self.terrain.spacing(end)
        first = np.where(leap | (first == end), first, beside)
        second = np.where(leap | (second == end), second, beside)
        # At a leap, each branch is followed as far as half the way to the other.
        rivals, middle = np.r_[first, second], np.tile((first + second) / 2, 2)
        free = np.tile(leap, 2) & ~np.isin(rivals, self.terrain.knots)
        low, high = self.terrain.segment(rivals, False)
        low = np.where(free, np.where(rivals < middle, low, np.maximum(low, middle)), rivals)
        high = np.where(free, np.where(rivals < middle, np.minimum(high, middle), high), rivals)

        def advantage(points: FloatArray) -> FloatArray:
            each = (np.repeat(a, points.shape[1]) for a in (rivals, low, high))
            _, values, _ = self._settle(cost, np.tile(points.ravel(), 2), *each)
            return np.asarray(np.subtract(*values.reshape(2, len(row), -1)))

        return crossing(advantage, z[row, at], z[row, at + 1], roam)

    def _settle(
        self,
        cost: Expectation,
        z: FloatArray,
        b: FloatArray,
        low: FloatArray,
        high: FloatArray,
        to_beat: FloatArray | float = np.inf,
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        b, values, margins = b.copy(), np.empty(len(b)), np.zeros(len(b))
        inset = _NEAREST * np.ptp(self.controls)
        free = (high - low > 4 * inset) & ~np.isin(b, self.terrain.riskless)
        if not free.all():
            values[~free] = cost(z[~free], b[None, ~free])[0]
        if free.any():
            limits = (
                (low + inset * np.isin(low, self.terrain.riskless))[free],
                (high - inset * np.isin(high, self.terrain.riskless))[free],
            )
            places, place = np.unique(z, return_inverse=True)
            fixed = np.full(len(places), np.inf)
            np.minimum.at(fixed, place[~free], values[~free])
            b[free], values[free], margins[free] = descend(
                cost,
                z[free],
                np.clip(b[free], *limits),
                limits,
                self.terrain,
                np.minimum(fixed[place], to_beat)[free],
            )
        return b, values, margins

    def _just_missed(
        self, rough: Expectation, z: FloatArray, end: int, least: FloatArray
    ) -> BoolArray:
        """Find where a riskless move wins a hair to the left. A little risk may win here."""
        if not rough.mesh.slack:
            return np.zeros(len(z), dtype=bool)
        left = np.maximum(z - 10 * rough.mesh.slack, 0)
        fall = rough.curve(z) - rough.curve(left)
        riskless = rough(left, np.full((1, len(z)), self.controls[end]))[0]
        return np.asarray(riskless - rough.problem.discount * fall < least - rough.tolerance(z))

    def _beside(
        self, rough: Expectation, z: FloatArray, to_beat: FloatArray, end: int, inner: int
    ) -> FloatArray:
        """Close in on a riskless knot until a control beats it; NaN if none does."""
        distances = (self.controls[inner] - self.controls[end]) / 4.0 ** np.arange(1, 12)
        closer = self.controls[end] + distances
        costs = cost_table(rough, z, closer)
        won = costs < to_beat[:, None]
        # Without atoms a little risk pays, if by less than a rough cost can show.
        won[:, len(closer) // 2] |= not len(rough.accuracy.kernel.atoms[0])
        return np.where(won.any(axis=1), closer[won.argmax(axis=1)], np.nan)
