"""The abstract treaty, and two treaties together."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

import attrs
import numpy as np

from mdpdraw import checks
from mdpdraw.errors import InputError
from mdpdraw.numerics.arrays import TINY, FloatArray

CLAIMS = np.geomspace(1e-9, 1e18, 2701)  # at which a treaty is tried: no unit of money is known
_ROUNDING = 1e-12
_SUBTRACTION = 1e-15  # of a claim: so little is left of it by rounding alone


class Treaty(ABC):
    """What the reinsurer pays of each claim.

    A subclass defines `ceded`, and `__str__` for its name. `a + b` stand side by side on the same
    claim, and in `a.then(b)`, b covers what a leaves.

    Examples
    --------
    >>> treaty = md.Treaty.parse("475 xs 25 then 20% quota share")
    >>> treaty.ceded(np.array([10.0, 100]))
    array([ 2., 80.])
    """

    @abstractmethod
    def ceded(self, amounts: FloatArray) -> FloatArray:
        """Return the reinsurer's part of each claim: from 0 to the claim itself."""

    @staticmethod
    def parse(text: str) -> Treaty:
        """Read a broker's words, as `str` writes them.

        Parameters
        ----------
        text : str
            Such as "475 xs 25", "unlimited xs 25", "50% of 4m xs 1m" or "30% quota share". Treaties
            are joined by "+" and by "then", of which "+" binds first.

        Returns
        -------
        Treaty
            What the words say.

        Raises
        ------
        InputError
            If they are no treaty, or cede more than a claim.
        """
        from mdpdraw.treaties.grammar import parsed  # which builds subclasses of this class

        return parsed(text)

    def breaks(self) -> FloatArray:
        """Return the claims at which `ceded` is known to bend. It is checked there too."""
        return np.empty(0)

    def __add__(self, other: Treaty) -> Treaty:
        return SideBySide(self, other)

    def then(self, other: Treaty) -> Treaty:
        """Return this treaty, and `other` on what it leaves of each claim."""
        return Inuring(self, other)

    def __str__(self) -> str:
        return repr(self) if type(self).__repr__ is not object.__repr__ else type(self).__name__


@attrs.frozen
class SideBySide(Treaty):
    first: Treaty
    second: Treaty = attrs.field(validator=checks.instance(Treaty))

    def __attrs_post_init__(self) -> None:
        require_within_claims(self)

    def ceded(self, amounts: FloatArray) -> FloatArray:
        return self.first.ceded(amounts) + self.second.ceded(amounts)

    def breaks(self) -> FloatArray:
        return np.union1d(self.first.breaks(), self.second.breaks())

    def __str__(self) -> str:
        parts = self.first, self.second
        return " + ".join(f"({one})" if isinstance(one, Inuring) else str(one) for one in parts)


@attrs.frozen
class Inuring(Treaty):
    """The `first` inures to the benefit of the `second`."""

    first: Treaty
    second: Treaty = attrs.field(validator=checks.instance(Treaty))

    def ceded(self, amounts: FloatArray) -> FloatArray:
        ceded = self.first.ceded(amounts)
        return ceded + self.second.ceded(np.maximum(amounts - ceded, 0))

    def breaks(self) -> FloatArray:
        return self.first.breaks()

    def __str__(self) -> str:
        return f"{self.first} then {self.second}"


def require_within_claims(treaty: Treaty) -> None:
    claims = np.union1d(CLAIMS, treaty.breaks())
    ceded = np.broadcast_to(treaty.ceded(claims.copy()), claims.shape)
    if not ((ceded >= -_ROUNDING * claims) & (ceded <= (1 + _ROUNDING) * claims)).all():
        at = np.argmax(
            np.nan_to_num(np.abs(ceded / np.maximum(claims, TINY) - 0.5), nan=np.inf).round(9)
        )
        raise InputError(
            f"a treaty must cede from 0 to the whole claim, but {treaty} cedes {ceded[at]:.6g} of "
            f"{claims[at]:.6g}{', more than the claim' * bool(ceded[at] > 0)}"
        )


def kept(treaty: Treaty, amounts: FloatArray) -> FloatArray:
    """Return what the insurer pays of each claim."""
    left = amounts - treaty.ceded(amounts)
    return np.where(left > _SUBTRACTION * amounts, left, 0)


def retained_under(
    treaty: Callable[[float], Treaty], b: FloatArray, amounts: FloatArray
) -> FloatArray:
    """Return what the insurer pays of each claim under its own control. They broadcast."""
    shape = np.broadcast_shapes(np.shape(b), np.shape(amounts))
    claims = np.broadcast_to(amounts, shape).astype(np.float64).ravel()
    if np.size(b) == 1:
        return kept(treaty(float(np.ravel(b)[0])), claims).reshape(shape)
    controls = np.broadcast_to(b, shape).ravel()
    order = np.argsort(controls, kind="stable")
    for at in np.split(order, np.flatnonzero(np.diff(controls[order])) + 1)[: len(order)]:
        claims[at] = kept(treaty(float(controls[at[0]])), claims[at])
    return claims.reshape(shape)
