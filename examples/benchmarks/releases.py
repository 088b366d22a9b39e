"""The time of `solve` beside that of an earlier release, which is checked out in FOLDER.

Usage: python examples/benchmarks/releases.py FOLDER [ROUNDS] [LAWS]
"""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from harness import header, row
from speed import LAWS

import mdpdraw as md

HERE = Path(__file__).resolve().parent
TIMED = "import speed, timeit; print(min(timeit.repeat(lambda: speed.solve({!r}, 4), number=1)))"


def seconds(package, law):
    environment = os.environ | {"PYTHONPATH": str(package)}
    command = [sys.executable, "-c", TIMED.format(law)]
    return float(subprocess.check_output(command, cwd=HERE, env=environment))


def main(then, rounds=5, laws=None):
    header("Gaps, at theta 4", "Seconds then", "Seconds now", "Ratio")
    packages = Path(then).resolve(), Path(md.__file__).parents[1]
    for law in list(LAWS)[: laws and int(laws)]:
        runs = [[seconds(one, law) for one in packages] for _ in range(int(rounds))]
        old, new = np.min(runs, axis=0)
        row(law, f"{old:.3f}", f"{new:.3f}", f"{new / old:.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
