import pytest
from cases import (
    LOADINGS,
    on_claims,
)
from scipy import stats

import mdpdraw as md


def test_controls_from_other_data_warn():
    with pytest.warns(md.InputWarning, match="different data"):
        on_claims(controls=md.calibrate(stats.expon(), claim_rate=50, **LOADINGS))
