import os

os.environ.setdefault("MPLBACKEND", "agg")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests themselves run in parallel

import pytest

import mdpdraw as md
from mdpdraw.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command on a scenario's text, and return its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(command, text, *options):
        (tmp_path / "s.toml").write_text(text)
        return main([command, "s.toml", *options]), *capsys.readouterr()

    return run


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        content = text if isinstance(text, bytes) else text.replace(" / ", "\n").encode()
        (tmp_path / "claims.csv").write_bytes(content)
        return md.read_claims(tmp_path / "claims.csv", **options)

    return read


@pytest.fixture
def file(tmp_path):
    def write(content):
        path = tmp_path / "input.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
