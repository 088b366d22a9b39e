import numpy as np
import pytest
from cases import assert_agree, paper, quoted

import mdpdraw as md


def test_no_fee_gives_the_plain_value_and_a_huge_one_the_constants():
    free, stuck = (md.solve(md.Switching(quoted(), fee)) for fee in (0, 100))
    for level in range(4):
        assert_agree(free[level], md.solve(quoted()))
        assert_agree(stuck[level], md.evaluate(quoted(), level))


def test_the_fee_is_simulated():
    solutions = md.solve(modes := md.Switching(quoted(), 0.05))
    drawn = md.simulate(modes, solutions, mode=0, start=3, paths=20_000, rng=0)
    assert abs(drawn.mean - solutions[0].value(3)) < 3.5 * drawn.standard_error


def test_refusals():
    with pytest.raises(md.InputError, match="Menu"):
        md.Switching(paper(), 0.1)
    with pytest.raises(md.InputError, match="limit is 50"):
        md.Switching(paper(controls=md.Menu(paper().controls, np.linspace(0, 1, 51))), 0.1)
