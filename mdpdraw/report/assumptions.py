"""The sections that say what is assumed, and whether the file bears that out."""

import contextlib
import re
from collections.abc import Iterator

from mdpdraw.claims.remarks import remarks_on
from mdpdraw.claims.sizes import ObservedSizes
from mdpdraw.claims.tail import TailFit
from mdpdraw.controls.menu import unrestricted
from mdpdraw.inspection.base import InspectionLaw
from mdpdraw.inspection.empirical import Empirical
from mdpdraw.inspection.parametric import Deterministic
from mdpdraw.report.figures import counted, number, percent
from mdpdraw.report.study import Block, Notice, Picture, Study, by_rule
from mdpdraw.scenarios.portfolio import too_few
from mdpdraw.surplus.compound_poisson import CompoundPoisson
from mdpdraw.table import Cell
from mdpdraw.treaties.cover import Cover
from mdpdraw.treaties.quotes import Quotes, out_of_scale, too_cheap

_GUESS = re.compile(r"\s*([\w.]+)\s*=\s*(.*?)\s*#\s*GUESS\b:?\s*(.*)")


def alerts(study: Study) -> Iterator[Block]:
    """What a reader must know before the advice."""
    if (
        study.scenario.claims is not None
        and study.scenario.claims.dates is not None
        and (found := _contradictions(study))
    ):
        remedy = (
            "Set dispersion, a tail or on_level under [claims]: mdpdraw claims shows what "
            "the file has."
        )
        yield Notice(
            f"The file contradicts the model, so do not rely on this page. "
            f"{' '.join(found)} {remedy}"
        )
    yield from (Notice(f"{sentence(text)}.") for text in urgent(study))
    guesses = filter(None, map(_GUESS.match, study.source.splitlines()))
    if names := [_guess(one[1], one[2]) for one in guesses]:
        yield Notice(
            f"These figures are still guesses: {'; '.join(names)}. Replace each with your own, "
            f"and delete its mark in the scenario."
        )


def inputs(study: Study) -> Iterator[Block]:
    problem, claims, surplus = study.problem, study.scenario.claims, study.scenario.surplus
    if claims is not None:
        yield (
            f"{counted(len(claims), 'claim')} from {claims.source}, between {claims.start} and "
            f"{claims.end}. Their mean is {number(claims.amounts.mean())}, and the largest "
            f"{number(claims.amounts.max())}. Time is in years, and money in the unit "
            f"of the claims." + f" The file was read with {claims.formats}." * bool(claims.formats)
        )
    for portfolio in surplus.portfolios if surplus else ():
        yield _portfolio(portfolio, study.pace)
    if not problem.has_jumps:
        yield "The surplus is a Brownian motion, which knows the claims only by mean and variance."
    if isinstance(space := unrestricted(problem.controls), Quotes | Cover):
        yield f"The insurer's own premium is {number(space.premium)} a year."
    unit = " years" * (claims is not None)
    rungs = (
        f" After one above {number(z, 6)}, they come {_law(law)}{unit}."
        for z, law in problem.inspection_above.items()
    )
    yield f"Inspections come {_law(problem.inspection)}{unit}.{''.join(rungs)}"
    if "penalty" in problem.extensions:
        yield f"A breach counts at its penalty, which rises to {number(problem.largest_penalty)}."
    worth = f"one breach is worth {number(1 / (problem.cost_weight or 1))} of profit"
    yield (
        f"A change of treaty costs no fee. The discount rate is {percent(problem.discount_rate)} "
        f"{study.pace}, and {worth if problem.cost_weight else 'profit has no weight'}."
    )
    remarks = remarks_on(claims) if claims is not None else []
    notes = [note for note in study.scenario.notes if note not in urgent(study)]
    yield from (Notice(f"{sentence(text)}.") for text in (*notes, *remarks))


def years(study: Study) -> Iterator[Block]:
    found = study.years
    counts, totals = found.outside.sum(axis=1).tolist()
    verdict = (
        "That contradicts the model"
        if found.contradicted.any()
        else "The years do not contradict the model"
    )
    yield (
        f"Of {counted(len(found.years), 'year')}, {counts} "
        f"{'has' if counts == 1 else 'have'} a count "
        f"and {totals} a total outside the model's 90% range. About one in ten should. {verdict}."
    )
    yield Picture(found, "Each year's count and total, within the model's 90% range.")


def history(study: Study) -> Iterator[Block]:
    claims, ours = study.dated, study.histories["this rule"]
    several = len(getattr(study.on_claims.surplus, "portfolios", ())) > 1
    timing = "days from the inspection law" if study.schedule is None else "the schedule's own days"
    yield (
        f"The observed claims, inspected {ours.inspected.sum():,} times, on {timing}."
        + " Their days are not known, and are drawn within their periods." * (not claims.daily)
        + " The other portfolios' claims are drawn, as the file lacks them." * several
        + " The rule was fitted to these same claims."
    )
    rows: list[dict[str, Cell]] = [
        {
            "rule": name,
            "breaches": f"{study.breaches[key].observed:,}",
            "the model's 90% range": "{:,} to {:,}".format(*study.breaches[key].range),
            "largest drawdown": float(path.drawdown.max()),
            "profit": float(path.surplus[-1]),
        }
        for name, (key, path) in zip(study.names, study.histories.items(), strict=True)
    ]
    yield by_rule(rows)
    yield Picture(ours, "The history under this rule.", f"years since {claims.start}")


def urgent(study: Study) -> list[str]:
    """Return the notices that may overturn the advice."""
    space, found = unrestricted(study.problem.controls), too_few(study.scenario.claims)
    return [*found, *too_cheap(space), *out_of_scale(space)] if isinstance(space, Quotes) else found


def sentence(text: str) -> str:
    """A file's name stays as it is."""
    return text[:1].upper() + text[1:] if text.partition(" ")[0].isalpha() else text


def _guess(key: str, value: str) -> str:
    with contextlib.suppress(ValueError):
        value = number(float(value), 12)
    return key if value[:1] in "[{" else f"{key} = {value}"


def _contradictions(study: Study) -> list[str]:
    found, total = [], len(study.years.years)
    for name, count, wrong in zip(
        ("counts", "totals"), study.years.outside.sum(axis=1), study.years.contradicted, strict=True
    ):
        found += [
            f"Its 90% ranges do not hold the {name} of {count} of the file's {total} years."
        ] * bool(wrong)
    for name, one in zip(study.names, study.breaches.values(), strict=True):
        low, high = one.range
        found += [
            f"Under '{name}' the history has {counted(one.observed, 'breach')}, and the model "
            f"{low:,} to {high:,}."
        ] * one.contradicted
    return list(dict.fromkeys(found))


def _portfolio(surplus: CompoundPoisson, pace: str) -> str:
    sizes, counts = surplus.sizes, "one at a time"
    if surplus.dispersion > 1:
        counts = (
            f"in bursts, so that their count has {number(surplus.dispersion)} times "
            f"Poisson's variance"
        )
    law = f"Their sizes follow a given law, with the mean {number(sizes.mean)}."
    if isinstance(sizes, TailFit):
        law = (
            f"Their sizes are those observed up to {number(sizes.threshold)}. Above that "
            f"they follow a "
            f"generalised Pareto law, fitted to {sizes.exceedances:,} claims, of shape "
            f"{number(sizes.shape, 2)} (standard error {number(sizes.shape_error, 2)}), "
            + (f"up to {number(sizes.maximum)}." if sizes.maximum else "with no maximum.")
        )
    elif isinstance(sizes, ObservedSizes):
        law = "Their sizes are those observed, so none is larger than the largest so far."
    return (
        f"Claims arrive at a rate of {number(surplus.claim_rate)} {pace}, {counts}. {law} Each is "
        f"paid at once, and there is no trend."
    )


def _law(law: InspectionLaw) -> str:
    if isinstance(law, Deterministic):
        return f"at regular gaps of {number(law.interval)}"
    kind = "as observed" if isinstance(law, Empirical) else "at random"
    return f"{kind}, with a mean gap of {number(law.mean())}"
