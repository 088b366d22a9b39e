"""Writing a file whole or not at all."""

import contextlib
import os
import secrets
import shutil
import sys
from pathlib import Path
from typing import TypeAlias

from mdpdraw.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Replace the file in one step, so that a failure leaves the old one as it was."""
    target, data = Path(path), content.encode() if isinstance(content, str) else content
    try:
        if (stream := _standard_stream(target)) is not None:
            sys.stdout.flush()
            with open(stream, "wb", closefd=False) as file:
                file.write(data)
        elif target.exists() and (not target.is_file() or target.parent.name == "fd"):
            with target.open("ab") as file:  # a pipe or a descriptor cannot be replaced
                file.write(data)
        else:
            _replace(target.resolve(), data)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror or error}") from error


def _standard_stream(target: Path) -> int | None:
    for descriptor in 1, 2:
        with contextlib.suppress(OSError):
            if os.path.samestat(target.stat(), os.fstat(descriptor)):
                return descriptor
    return None


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
