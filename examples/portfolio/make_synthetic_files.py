"""Write the synthetic claims and review dates of the worked example.

Usage: python examples/portfolio/make_synthetic_files.py [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np

folder, rng = Path(sys.argv[1] if sys.argv[1:] else "."), np.random.default_rng(1)
start, end = np.datetime64("2015-01-01"), np.datetime64("2025-01-01")

days = np.sort(rng.choice(np.arange(start, end), rng.poisson(400)))
losses = rng.lognormal(np.log(20), 0.9, len(days))
rows = (f"{day},{loss:.1f}\n" for day, loss in zip(days, losses, strict=True))
(folder / "synthetic_claims.csv").write_text("Date,Loss\n" + "".join(rows))

reviews = start + np.cumsum(np.r_[0, 7 * rng.integers(8, 19, 60)])  # every 8 to 18 weeks
rows = (f"{day}\n" for day in reviews[reviews < end])
(folder / "synthetic_reviews.csv").write_text("Review\n" + "".join(rows))
