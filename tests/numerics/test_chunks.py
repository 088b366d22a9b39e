import numpy as np

from mdpdraw.numerics.chunks import balanced


def test_chunks_hold_every_item_once_and_like_shares_of_the_work():
    sizes = np.random.default_rng(0).integers(1, 50, 1000)
    parts = balanced(sizes, 4000)
    assert np.concatenate([np.arange(1000)[part] for part in parts]).tolist() == list(range(1000))
    totals = [sizes[part].sum() for part in parts]
    assert max(totals) < min(4000, min(totals) + 100)
