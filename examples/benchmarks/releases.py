"""The time of `solve` beside that of an earlier commit, in turns. It needs a clone, and git.

Usage: python examples/benchmarks/releases.py [COMMIT] [ROUNDS] [LAWS]
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from harness import header, row
from speed import LAWS

HERE = Path(__file__).resolve().parent
TIMED = "import speed, timeit; print(min(timeit.repeat(lambda: speed.solve({!r}, 4), number=1)))"


def seconds(package, law):
    environment = os.environ | {"PYTHONPATH": str(package)}
    command = [sys.executable, "-c", TIMED.format(law)]
    return float(subprocess.check_output(command, cwd=HERE, env=environment))


def main(commit="85a6dbf", rounds=5, laws=None):
    header("Gaps, at theta 4", "Seconds then", "Seconds now", "Ratio")
    with tempfile.TemporaryDirectory() as then:
        archive = subprocess.check_output(
            ["git", "archive", commit, "mdpdraw"], cwd=HERE.parents[1]
        )
        subprocess.run(["tar", "-x", "-C", then], input=archive, check=True)
        for law in list(LAWS)[: laws and int(laws)]:
            runs = [
                [seconds(one, law) for one in (then, HERE.parents[1])] for _ in range(int(rounds))
            ]
            old, new = np.min(runs, axis=0)
            row(law, f"{old:.3f}", f"{new:.3f}", f"{new / old:.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
