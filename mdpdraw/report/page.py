"""The parts as one HTML page that needs no other file."""

import base64
import contextlib
import io
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from importlib.resources import files

import jinja2

from mdpdraw import checks
from mdpdraw.controls.menu import unrestricted
from mdpdraw.discretization.tolerance import ShortOfAim
from mdpdraw.errors import InputWarning, MdpdrawError
from mdpdraw.plotting.axes import literal
from mdpdraw.plotting.plot import panels_for, plot
from mdpdraw.report import advice, assumptions, robustness
from mdpdraw.report.figures import error_in_words
from mdpdraw.report.study import Block, Notice, Picture, Study, Verbatim
from mdpdraw.table import Table
from mdpdraw.treaties.quotes import Quotes

_INPUTS, _RESAMPLING = "What was read and assumed", "How sure: the range from resampling"
_WIDTH, _HEIGHT = 5.6, 2.3  # of each axes, in inches: its text is still legible on a phone


def page(study: Study, notices: Sequence[Warning | str], progress: Callable[[str], object]) -> str:
    """Return the page. `notices` are those of the solve, and `progress` gets each heading."""
    parts = _sections(study)
    sections = {heading: list[dict[str, object]]() for heading in parts}
    # Workers resample while the other sections are written. A failure shows in its own section.
    with contextlib.suppress(Exception):
        _ = _RESAMPLING in parts and study.resampling
    for heading in sorted(parts, key=_RESAMPLING.__eq__):
        progress(heading)
        sections[heading] = _blocks(parts[heading](study))
    urgent = assumptions.urgent(study)  # these stand at the top
    sections[_INPUTS] += [{"note": _note(one)} for one in notices if str(one) not in urgent]
    template = files(__package__).joinpath("page.html.jinja").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string(template).render(
        name=study.scenario.name, alerts=_blocks(assumptions.alerts(study)), sections=sections
    )


def _sections(study: Study) -> dict[str, Callable[[Study], Iterator[Block]]]:
    """Return those that apply, by their headings."""
    claims, quoted = study.scenario.claims, isinstance(unrestricted(study.problem.controls), Quotes)
    observed, dated = claims is not None, claims is not None and claims.dates is not None
    sections = [
        ("The decision", advice.decision, True),
        ("All quotes", advice.quotes, quoted),
        ("Where the gain comes from", advice.gain, True),
        (_RESAMPLING, robustness.resampling, observed),
        (_INPUTS, assumptions.inputs, True),
        ("The model against the file", assumptions.years, dated),
        ("The history, replayed", assumptions.history, dated),
        ("The long run", robustness.steady_state, True),
        ("The frontier: what safety costs", robustness.choices, True),
        (
            "How far the diffusion would mislead",
            robustness.diffusion,
            observed or study.problem.has_jumps,
        ),
        ("The numerical error, and how to reproduce this page", robustness.reproduction, True),
    ]
    return {heading: section for heading, section, applies in sections if applies}


def _note(notice: Warning | str) -> str:
    if isinstance(notice, ShortOfAim):
        return error_in_words(*notice.args[:2])
    return assumptions.sentence(str(notice))


def _blocks(part: Iterator[Block]) -> list[dict[str, object]]:
    """A part that fails keeps what it has so far, and says why there is no more."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        try:
            blocks = []
            for block in part:
                blocks.append(_block(block))
        except Exception as error:
            cause = error if isinstance(error, MdpdrawError) else f"{type(error).__name__}: {error}"
            blocks.append({"note": f"This could not be computed: {cause}"})
    notes = (_note(one.message) for one in caught if issubclass(one.category, InputWarning))
    return blocks + [{"note": note} for note in dict.fromkeys(notes)]


def _block(block: Block) -> dict[str, object]:
    if isinstance(block, Table):
        words = [
            n
            for n in block.columns
            if any(re.search("[a-df-z]", str(row[n]).replace(" to ", "")) for row in block)
        ]
        return {"table": block, "words": words}
    if isinstance(block, Notice):
        return {"note": block.text}
    if isinstance(block, Verbatim):
        return {"verbatim": block.text}
    if not isinstance(block, Picture):
        return {"text": block}
    try:
        return {"picture": _drawn(block), "caption": block.caption}
    except MdpdrawError as error:
        return {"note": f"No picture: {error}"}


def _drawn(picture: Picture) -> str:
    count = panels_for(picture.result)
    size = _WIDTH, _HEIGHT * max(count, 1.4) + 1
    figure = checks.optional_module("matplotlib.figure", "plot").Figure(size, layout="constrained")
    axes = plot(picture.result, figure.subplots(count, sharex=True, squeeze=False).ravel())
    for ax in axes:
        ax.set_xlabel(literal(picture.xlabel) or ax.get_xlabel() if ax is axes[-1] else "")
    figure.savefig(image := io.BytesIO(), format="png", dpi=170, metadata={"Software": None})
    return base64.b64encode(image.getvalue()).decode()
