"""One face for SciPy's frozen distributions and for its newer random variables."""

import contextlib
import re
from typing import Protocol, runtime_checkable

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mdpdraw.errors import InputError
from mdpdraw.numerics.arrays import FloatArray

_PROBES = np.array([0.1, 0.5, 0.9])


def without_addresses(text: str) -> str:
    """Return a `repr` as it is in every process."""
    return re.sub(" at 0x[0-9a-f]+", "", text)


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
        return _arrived, (self.law, self.quantile(_PROBES), repr(self))

    def _call(self, frozen: str, newer: str, *arguments: object, **options: object) -> FloatArray:
        method = getattr(self.law, frozen if hasattr(self.law, frozen) else newer)
        return np.asarray(method(*arguments, **options), np.float64)


def _arrived(law: object, quantiles: FloatArray, name: str) -> Distribution:
    """Refuse a law that pickling has changed, as it does some of SciPy's random variables.

    Most only need to be told to set their parameters again.
    """
    with contextlib.suppress(Exception):
        layers = [law]
        while inner := vars(layers[-1]).get("_dist"):
            layers.append(inner)
        for layer in reversed(layers):
            getattr(layer, "_update_parameters", lambda: None)()
    with contextlib.suppress(Exception):
        arrived = Distribution(law)
        named = without_addresses(repr(arrived)) == without_addresses(name)
        if named and np.allclose(arrived.quantile(_PROBES), quantiles, 1e-9, 0):
            return arrived
    raise InputError(
        f"{name} is another law after pickling: use n_jobs=1, or a frozen distribution"
    )
