"""The finished problems of a sweep, one line each, so that an interrupted one can resume."""

import json
from pathlib import Path

import attrs

from mdpdraw.errors import InputError
from mdpdraw.solution import Solution
from mdpdraw.storage import from_document, to_document

_HEADER = "mdpdraw sweep journal 1"


@attrs.frozen
class Journal:
    path: Path

    def open(self) -> dict[str, Solution]:
        """Return the solutions so far by their keys, and make the file if there is none."""
        try:
            with self.path.open("a+", encoding="utf-8", errors="replace") as file:
                file.seek(0)
                header, *lines = file.read().split("\n")
                if not (header or lines):
                    file.write(_HEADER)
                    return {}
        except OSError as error:
            raise InputError(
                f"cannot keep a journal at {self.path}: {error.strerror}. "
                "Name another with --journal"
            ) from None
        if header != _HEADER:
            raise InputError(f"{self.path} is not a sweep journal: name another with --journal")
        solutions = {}
        for line in lines:
            try:
                key, document = json.loads(line)
                solutions[key] = from_document(document, str(self.path))
            except (TypeError, ValueError):
                continue  # a line that the interruption cut short: its problem is solved again
        return solutions

    def add(self, key: str, solution: Solution) -> None:
        with self.path.open("a", encoding="utf-8") as file:
            file.write("\n" + json.dumps([key, to_document(solution)]))
