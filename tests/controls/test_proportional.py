import pytest

import mdpdraw as md


def test_a_loading_that_was_meant_as_a_percentage():
    with pytest.warns(md.InputWarning, match="20 means 2,000%"):
        md.CompoundPoisson([1, 2], 10).proportional(loading=20, reinsurer_loading=30)
