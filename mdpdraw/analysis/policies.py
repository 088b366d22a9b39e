"""Any way of giving a policy, turned into one checked function of an array."""

from collections.abc import Callable
from numbers import Real
from typing import TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mdpdraw.controls.base import ControlSpace
from mdpdraw.controls.survey import require_allowed
from mdpdraw.errors import InputError
from mdpdraw.numerics.arrays import FloatArray, floats
from mdpdraw.solution import Solution

Policy: TypeAlias = float | Solution | Callable[[FloatArray], ArrayLike] | Callable[[float], float]


@attrs.frozen
class CheckedPolicy:
    """A function that takes only one float at a time is called once for each drawdown."""

    controls: ControlSpace
    policy: Policy

    def __attrs_post_init__(self) -> None:
        if not (isinstance(self.policy, Real | Solution) or callable(self.policy)):
            raise InputError(
                f"policy must be a number, a function of z or a Solution, not {self.policy!r:.60}"
            )

    def __call__(self, z: FloatArray) -> FloatArray:
        b = floats(self._unchecked(z), "policy")
        if b.shape not in (z.shape, ()):
            raise InputError(f"policy must give one control for each z, not the shape {b.shape}")
        low, high = self.controls.bounds
        inside = np.clip(b, low, high)
        b = np.where(np.abs(b - inside) <= 1e-12 * (high - low), inside, b)  # forgive rounding
        require_allowed(self.controls, b, "policy")
        return np.broadcast_to(b, z.shape).copy()

    def _unchecked(self, z: FloatArray) -> ArrayLike:
        policy = self.policy.policy if isinstance(self.policy, Solution) else self.policy
        if not callable(policy):
            return policy
        function: Callable[..., ArrayLike] = policy
        try:
            return function(z.copy())
        except (TypeError, ValueError):
            return np.array([function(one) for one in z.tolist()])
