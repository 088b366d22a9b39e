"""A problem or modes, checked and in one form. A problem is a scheme with one mode."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Self, TypeAlias, TypeVar, cast

import attrs
import numpy as np

from mdpdraw import checks
from mdpdraw.controls.axis import ControlAxis
from mdpdraw.controls.survey import finite_levels, samples
from mdpdraw.errors import InputError
from mdpdraw.modes.base import Modes, Name
from mdpdraw.numerics.arrays import FloatArray, nonnegative_floats
from mdpdraw.problem import DrawdownProblem

Subject: TypeAlias = DrawdownProblem | Modes[Name]
T = TypeVar("T")

MAX_MODES = 50  # the linear system of so many still fits the limit on states
_ROUNDING = 1e-9  # of chances that add up to 1
_PROBES = np.array(
    [0, 0.31, 0.77, 1.13, 2.9, 7, 30, 1000]
)  # thresholds, at which `following` is tried


@attrs.frozen(eq=False)
class Scheme:
    """Modes are numbered in their order. The `problems` are snapshots."""

    names: tuple[Hashable, ...]
    problems: tuple[DrawdownProblem, ...]
    modes: Modes[Any] | None

    @classmethod
    def of(cls, subject: Subject[Name]) -> Self:
        if not isinstance(subject, Modes):
            checks.instance(DrawdownProblem).check("problem", subject)
            return cls((None,), (subject.snapshot(),), None)
        given = hasattr(type(subject), "problems") or hasattr(subject, "problems")
        require_problems(problems := subject.problems if given else {})
        snapshots = {id(one): one for one in problems.values()}
        snapshots = {key: one.snapshot() for key, one in snapshots.items()}
        scheme = cls(
            tuple(problems), tuple(snapshots[id(one)] for one in problems.values()), subject
        )
        for mode in range(len(problems)):
            scheme._try(mode)
        return scheme

    def chances(self, mode: int, z: FloatArray, b: FloatArray) -> FloatArray:
        """Return those of the next modes, on a last axis. `z` and `b` broadcast."""
        z, b = np.broadcast_arrays(z, b)
        if self.modes is None:
            return np.ones((*z.shape, 1))
        name, count = self.names[mode], len(self.names)
        user = f"{type(self.modes).__name__}.following"
        given = self.modes.following(name, z.flatten(), b.flatten())
        try:
            found = np.asarray(given, np.float64)
        except (TypeError, ValueError):
            raise InputError(
                f"{user} must give an array of chances, but in the mode {name!r} gives "
                f"{given!r:.60}"
            ) from None
        if found.shape not in ((z.size, count), (1, count), (count,)):
            raise InputError(
                f"{user} must give the shape {z.size, count}, with the next mode last, but in the "
                f"mode {name!r} gives {found.shape}"
            )
        require_chances(found.reshape(-1, count), name, user)
        return np.broadcast_to(found, (z.size, count)).reshape(*z.shape, count)

    def fees(self, mode: int, b: FloatArray) -> FloatArray:
        if self.modes is None:
            return np.zeros(len(b))
        name = f"the fee in the mode {self.names[mode]!r}"
        fees = nonnegative_floats(self.modes.fee(self.names[mode], b.copy()), name)
        if fees.shape not in (b.shape, ()):
            raise InputError(f"{name} must be one number for each control, not {fees.shape}")
        return np.broadcast_to(fees, b.shape)

    def each(self, given: T | Mapping[Any, T], what: str) -> list[T]:
        """Return what is `given` for each mode: in a mapping by their names, or one for all."""
        if self.modes is None or not isinstance(given, Mapping):
            return [cast("T", given)] * len(self.names)
        if {*given} != {*self.names}:
            raise InputError(f"{what} must be given for the modes {[*self.names]}, not {[*given]}")
        return [given[name] for name in self.names]

    def number(self, name: Hashable | None) -> int:
        """Return that of the mode in which a path starts."""
        if isinstance(name, str) and name not in self.names:  # a level in force, by its treaty
            axis = ControlAxis.of(self.problems[0].controls)
            name = next((one for one in self.names if axis.mode_name(one) == name), name)
        if name not in self.names:
            valid = (
                "left out, as the problem has no modes"
                if self.modes is None
                else f"one of {[*self.names]}"
            )
            raise InputError(f"mode must be {valid}, not {name!r}")
        return self.names.index(name)

    def _try(self, mode: int) -> None:
        controls, breaks = self.problems[mode].controls, self.problems[mode].breaks
        z = np.outer(np.where(breaks > 0, breaks, 1), _PROBES).ravel()
        chances = self.chances(mode, z[:, None], b := samples(controls))
        self.fees(mode, b)
        if finite_levels(controls) is None and np.ptp(chances, axis=1).max() > _ROUNDING:
            raise InputError(
                f"in the mode {self.names[mode]!r}, following depends on a continuous control: "
                "restrict the controls to finitely many, with a Menu"
            )


def require_problems(problems: Mapping[Name, DrawdownProblem]) -> None:
    if not isinstance(problems, Mapping) or not problems:
        raise InputError(f"problems must map each mode to its problem, unlike {problems!r:.60}")
    if len(problems) > MAX_MODES:
        raise InputError(f"there are {len(problems):,} modes, and the limit is {MAX_MODES}")
    first = next(iter(problems))
    for name, problem in problems.items():
        checks.instance(DrawdownProblem).check(f"the problem of the mode {name!r}", problem)
        if problem.discount_rate != problems[first].discount_rate:
            raise InputError(
                f"all modes must share one discount rate, but {name!r} has "
                f"{problem.discount_rate}, and {first!r} has {problems[first].discount_rate}"
            )


def require_chances(rows: FloatArray, mode: object, source: str) -> None:
    valid = (rows >= 0).all(axis=1) & (np.abs(rows.sum(axis=1) - 1) <= _ROUNDING)
    if not valid.all():
        raise InputError(
            f"{source} must give chances that are not negative and add up to 1, but after the mode "
            f"{mode!r} they are {rows[valid.argmin()].tolist()}"
        )


def named(subject: Subject[Name], results: Sequence[T]) -> T | dict[Name, T]:
    """Return the one result of a problem, or those of modes by their names."""
    if isinstance(subject, Modes):
        return dict(zip(subject.problems, results, strict=True))
    return results[0]


def listed(result: T | Mapping[Name, T]) -> list[T]:
    """Undo `named`."""
    return list(result.values()) if isinstance(result, Mapping) else [result]


def problems_of(subject: Subject[Name]) -> list[DrawdownProblem]:
    return list(subject.problems.values()) if isinstance(subject, Modes) else [subject]
