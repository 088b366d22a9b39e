"""Writing a file whole or not at all."""

import os
import secrets
from pathlib import Path
from typing import TypeAlias

from mdpdraw.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


def write_atomically(path: PathLike, text: str) -> None:
    """Replace the file in one step, so that a failure leaves the old one as it was."""
    target = Path(path)
    draft = target.resolve().with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        if target.exists() and not target.is_file():  # such as a pipe, which cannot be replaced
            target.write_text(text, encoding="utf-8", newline="")
            return
        try:
            with draft.open("x", encoding="utf-8", newline="") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target.resolve())
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror or error}") from error
