"""Reading a file within a limit of size, and writing one whole or not at all."""

import codecs
import contextlib
import os
import secrets
import shutil
import sys
from pathlib import Path
from typing import TypeAlias

from mdpdraw.errors import InputError

MAX_BYTES = 250_000_000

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


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = b"" if path.stat().st_size > MAX_BYTES else file.read(MAX_BYTES + 1)
        if max(path.stat().st_size, len(content)) > MAX_BYTES:
            raise InputError(f"{path} is larger than the limit of {MAX_BYTES // 10**6} MB")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    return content


def decode(content: bytes, path: Path, encoding: str | None = None) -> str:
    """Follow a byte-order mark; else try UTF-8, and fall back on Windows-1252."""
    if encoding:
        attempts = [encoding]
    elif content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        attempts = ["utf-32"]
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        attempts = ["utf-16"]
    elif content[:200].count(0) > len(content[:200]) / 4:
        attempts = [
            "utf-16-be" if content[:200:2].count(0) > content[1:200:2].count(0) else "utf-16-le"
        ]
    else:
        attempts = ["utf-8", "cp1252"]
    for attempt in attempts:
        try:
            text = content.decode(attempt).lstrip("\ufeff").rstrip("\x1a")
        except (UnicodeError, LookupError):
            continue
        if "\0" not in text:
            return text
    raise InputError(
        f"{path} is not text in {' or '.join(attempts)}: save it as UTF-8, or for a table of "
        "data name its encoding"
    )
