import numpy as np

from mdpdraw.surplus.brownian.closed_kernels import AtomKernel
from mdpdraw.surplus.brownian.sums import scaled_log_fall


def test_a_window_of_gaps_gives_their_whole_sum():
    rng = np.random.default_rng(0)
    atoms = AtomKernel.discounting(np.sort(rng.gamma(2, 0.25, 30)), np.full(30, 1 / 30), 0.3)
    slope = np.sinh(rng.uniform(-6, 6, 20_000))
    depth = rng.uniform(0, 2.5, len(slope)) * np.hypot(slope, 1)
    exact = atoms.log_fall(depth, slope) + 2 * depth * slope.clip(0)
    np.testing.assert_allclose(scaled_log_fall(atoms, depth, slope, 0.3), exact, 1e-9, 1e-9)
