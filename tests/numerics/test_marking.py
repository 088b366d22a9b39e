import numpy as np

from mdpdraw.numerics.marking import excess


def test_marking_spares_the_parts_of_least_effect():
    effects = np.array([[0.1, 5, 0.2, 0.8], [0.1, 0, 0.3, 0.7]])
    assert excess(effects, 1).tolist() == [0, 5, 0, 1]
