"""Any SciPy distribution as a gap law."""

from typing import Protocol, final, runtime_checkable

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mdpdraw._arrays import FloatArray
from mdpdraw.errors import InputError
from mdpdraw.inspection.base import InspectionLaw


@runtime_checkable
class _Frozen(Protocol):
    def ppf(self, p: FloatArray, /) -> ArrayLike: ...
    def mean(self) -> ArrayLike: ...


@runtime_checkable
class _RandomVariable(Protocol):
    def icdf(self, p: FloatArray, /) -> ArrayLike: ...
    def mean(self) -> ArrayLike: ...


def _description(distribution: object) -> str:
    """Name a distribution with its parameters: SciPy's frozen ones show only an address."""
    family = getattr(distribution, "dist", None)
    if family is None:
        return " ".join(repr(distribution).split())
    arguments = [str(value) for value in getattr(distribution, "args", ())]
    arguments += [f"{k}={v}" for k, v in sorted(getattr(distribution, "kwds", {}).items())]
    return f"{family.name}({', '.join(arguments)})"


@final
@attrs.frozen(eq=False)
class ScipyLaw(InspectionLaw):
    """Gaps from a frozen SciPy distribution, or from one of SciPy's newer random variables."""

    distribution: _Frozen | _RandomVariable = attrs.field(repr=_description)

    def __attrs_post_init__(self) -> None:
        try:
            lowest, low, median = self.quantile(np.array([0, 1e-4, 0.5]))
        except (AttributeError, TypeError, ValueError):
            raise InputError(
                "distribution must be one SciPy distribution with its parameters set, such as "
                f"scipy.stats.lognorm(s=0.5), not {self.distribution!r:.80}"
            ) from None
        name = _description(self.distribution)
        if not np.isfinite(median):
            raise InputError(f"distribution must have valid parameters, unlike {name}")
        if lowest < 0 or low <= 0:
            raise InputError(f"distribution must give gaps above 0, but {name} does not")

    def __reduce__(self) -> tuple[object, ...]:
        return _revived, (self.distribution,)

    def quantile(self, p: FloatArray) -> FloatArray:
        law = self.distribution
        return np.asarray(law.ppf(p) if isinstance(law, _Frozen) else law.icdf(p), np.float64)

    def mean(self) -> float:
        mean = float(np.asarray(self.distribution.mean()))
        return np.inf if np.isnan(mean) else mean


def _revived(distribution: _Frozen | _RandomVariable) -> ScipyLaw:
    """Set the parameters again, which SciPy's random variables lack in a new process."""
    layers = [distribution]
    while inner := vars(layers[-1]).get("_dist"):
        layers.append(inner)
    for layer in reversed(layers):
        getattr(layer, "_update_parameters", lambda: None)()
    return ScipyLaw(distribution)
