"""The parts as one HTML page that needs no other file."""

import base64
import io
import re
import warnings
from collections.abc import Callable, Iterator
from importlib.resources import files

import jinja2

from mdpdraw import checks
from mdpdraw.errors import InputWarning, MdpdrawError
from mdpdraw.plotting.axes import literal
from mdpdraw.plotting.plot import panels_for, plot
from mdpdraw.report.sections import Block, Picture, Study, Verbatim, parts_of
from mdpdraw.table import Table

_WIDTH, _HEIGHT = 5.6, 2.3  # of each axes, in inches: its text is still legible on a phone


def page(study: Study, notices: list[str], progress: Callable[[str], object]) -> str:
    """Return the page. `notices` are those of the reading, and `progress` gets each heading."""
    sections = []
    for heading, part in parts_of(study).items():
        progress(heading)
        sections.append({"heading": heading, "blocks": list(_blocks(part(study)))})
    sections[1]["blocks"] = [*sections[1]["blocks"], *({"note": text} for text in notices)]
    sure = [one["blocks"][0] for one in sections if "resampling" in one["heading"]]
    template = files(__package__).joinpath("page.html.jinja").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string(template).render(
        name=study.scenario.name, sections=sections, sure=sure
    )


def _blocks(part: Iterator[Block]) -> Iterator[dict[str, object]]:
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
    notes = dict.fromkeys(str(one.message) for one in caught if one.category is InputWarning)
    yield from blocks
    for note in notes:
        yield {"note": note[0].upper() + note[1:]}


def _block(block: Block) -> dict[str, object]:
    if isinstance(block, Table):
        words = [
            n for n in block.columns if any(re.search("[a-df-z]", str(row[n])) for row in block)
        ]
        return {"table": block, "words": words}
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
    size = _WIDTH, _HEIGHT * count + 1
    figure = checks.optional_module("matplotlib.figure", "plot").Figure(size, layout="constrained")
    axes = plot(picture.result, figure.subplots(count, sharex=True, squeeze=False).ravel())
    for ax in axes:
        ax.set_xlabel(literal(picture.xlabel) or ax.get_xlabel() if ax is axes[-1] else "")
    figure.savefig(image := io.BytesIO(), format="png", dpi=170, metadata={"Software": None})
    return base64.b64encode(image.getvalue()).decode()
