"""One face for SciPy's frozen distributions and for its newer random variables."""

from typing import Protocol, runtime_checkable

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mdpdraw.numerics.arrays import FloatArray


@runtime_checkable
class ScipyDistribution(Protocol):
    """What both kinds have in common."""

    def support(self) -> tuple[ArrayLike, ArrayLike]: ...
    def mean(self) -> ArrayLike: ...


@attrs.frozen(eq=False, repr=False)
class Distribution:
    """Calls each method of `law` by the name that its kind has for it."""

    law: object

    def quantile(self, p: FloatArray) -> FloatArray:
        return self._call("ppf", "icdf", p)

    def upper_quantile(self, p: FloatArray) -> FloatArray:
        """Return the value that is exceeded with probability `p`, which may be tiny."""
        return self._call("isf", "iccdf", p)

    def survival(self, x: FloatArray) -> FloatArray:
        return self._call("sf", "ccdf", x)

    def lowest(self) -> float:
        return float(self._call("support", "support")[0])

    def mean(self) -> float:
        return float(self._call("mean", "mean"))

    def variance(self) -> float:
        return float(self._call("var", "variance"))

    def sample(self, size: int, rng: np.random.Generator) -> FloatArray:
        if hasattr(self.law, "rvs"):
            return np.asarray(self.law.rvs(size=size, random_state=rng), np.float64)
        return self._call("sample", "sample", size, rng=rng)

    def __repr__(self) -> str:
        """Name the law with its parameters: a frozen one shows only its address."""
        family = getattr(self.law, "dist", None)
        if family is None:
            return " ".join(repr(self.law).split())
        arguments = [str(value) for value in getattr(self.law, "args", ())]
        arguments += [f"{k}={v}" for k, v in sorted(getattr(self.law, "kwds", {}).items())]
        return f"{family.name}({', '.join(arguments)})"

    def __reduce__(self) -> tuple[object, ...]:
        return _revived, (self.law,)

    def _call(self, frozen: str, newer: str, *arguments: object, **options: object) -> FloatArray:
        method = getattr(self.law, frozen if hasattr(self.law, frozen) else newer)
        return np.asarray(method(*arguments, **options), np.float64)


def _revived(law: object) -> Distribution:
    """Set the parameters again, which SciPy's random variables lack in a new process."""
    layers = [law]
    while inner := vars(layers[-1]).get("_dist"):
        layers.append(inner)
    for layer in reversed(layers):
        getattr(layer, "_update_parameters", lambda: None)()
    return Distribution(law)
