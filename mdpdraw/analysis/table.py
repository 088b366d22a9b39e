"""Results in rows, shown as text, as CSV or in a notebook."""

import csv
import html
import io
from collections.abc import Iterator
from typing import TypeAlias

import attrs

from mdpdraw.output import PathLike, write_atomically

Cell: TypeAlias = str | float | None


@attrs.frozen(repr=False)
class Table:
    """A sequence of dicts with the same keys. `pandas.DataFrame(table.rows)` takes it.

    Parameters
    ----------
    rows : tuple of dict
        Each maps the columns to text, a number or None.
    """

    rows: tuple[dict[str, Cell], ...]

    @property
    def columns(self) -> list[str]:
        return list(self.rows[0]) if self.rows else []

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[dict[str, Cell]]:
        return iter(self.rows)

    def __getitem__(self, index: int) -> dict[str, Cell]:
        return self.rows[index]

    def to_csv(self, path: PathLike) -> None:
        """Write all digits. Text that a spreadsheet would run as a formula gets an apostrophe."""
        text = io.StringIO()
        lines = [self.columns, *(row.values() for row in self.rows)]
        csv.writer(text).writerows([_inert(cell) for cell in line] for line in lines)
        write_atomically(path, text.getvalue())

    def __repr__(self) -> str:
        columns = []
        for name in self.columns:
            cells = [row[name] for row in self.rows]
            shown = [name, *map(_shown, cells)]
            justify = str.ljust if any(isinstance(cell, str) for cell in cells) else str.rjust
            columns.append([justify(text, max(map(len, shown))) for text in shown])
        return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))

    def _repr_html_(self) -> str:
        head = "".join(f"<th>{html.escape(name)}</th>" for name in self.columns)
        body = (
            "".join(f"<td>{html.escape(_shown(cell))}</td>" for cell in row.values())
            for row in self.rows
        )
        return "<table>" + "".join(f"<tr>{line}</tr>" for line in [head, *body]) + "</table>"


def _shown(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.6g}"
    return "" if cell is None else "".join(c if c.isprintable() else " " for c in str(cell))


def _inert(cell: Cell) -> Cell:
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if risky else cell
