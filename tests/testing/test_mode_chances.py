import numpy as np
import pytest
from cases import paper, subclass

import mdpdraw as md


@pytest.mark.parametrize(
    ("following", "fault"),
    [
        (lambda z, b: np.c_[z > 2, z <= 2], "jumps near z = 2|jumps near z = 1.99"),
        (lambda z, b: np.c_[b, 1 - b], "mode 'a', following depends on a continuous control"),
        (lambda z, b: np.c_[z, z], "add up to 1"),
        (lambda z, b: np.array([z > 5, z <= 5]), "next mode last"),
    ],
)
def test_broken_modes_are_caught(following, fault):
    modes = subclass(
        md.Modes,
        problems={"a": paper(), "b": paper()},
        following=lambda _, m, z, b: following(z, b),
    )
    with pytest.raises(AssertionError, match=fault):
        md.testing.check_modes(modes)
