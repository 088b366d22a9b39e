import numpy as np
import pytest
from cases import (
    CHANGES,
    paper,
    penalty_of,
)

import mdpdraw as md


@pytest.mark.parametrize("name", ["shortfall", "tiers", "smooth", "undeclared"])
def test_our_penalties_pass_their_check(name):
    md.testing.check_penalty(CHANGES[name]["penalty"])


@pytest.mark.parametrize(
    ("broken", "cause"),
    [
        (penalty_of(lambda x: np.exp(-np.abs(x))), "fall"),
        (penalty_of(np.tanh), "negative"),
        (penalty_of(lambda x: np.minimum(np.sqrt(x), 1)), "NaN"),
        (penalty_of(lambda x: np.log1p(np.maximum(x, 0))), "bounded"),
        (penalty_of(np.exp), "bounded"),
    ],
)
def test_broken_penalties(broken, cause):
    with pytest.raises(md.InputError, match=cause):
        paper(penalty=broken)
    with pytest.raises(AssertionError, match=cause):
        md.testing.check_penalty(broken)


def test_a_jump_that_breaks_leaves_out_is_caught():
    with pytest.raises(AssertionError, match="jumps at the excess 2"):
        md.testing.check_penalty(penalty_of(lambda x: 1.0 * (x > 2), breaks=lambda _: [0]))
