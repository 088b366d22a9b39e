import numpy as np
import pytest
from cases import paper

import mdpdraw as md


@pytest.mark.parametrize(
    ("theta", "values", "policy"),
    [
        (
            4,
            [4.26467841e-6, 4.99286407e-6, 1.52454589e-5, 1.31792426e-3, 0.131013273, 0.418599766],
            [0, 0.32962522, 0.42311662, 0.43472534, 0.43478232, 1],
        ),
        (
            9,
            [6.57881078e-4, 6.74919839e-4, 8.55899840e-4, 8.11054372e-3, 0.186164967, 0.468798525],
            [0, 0.87304834, 1, 1, 1, 1],
        ),
    ],
)
def test_the_continuous_limit(theta, values, policy):
    limit, z = md.continuous_limit(paper(theta=theta)), [0, 0.25, 1, 3, 5, 6]
    np.testing.assert_allclose(limit.value(z), values, 1e-8)
    np.testing.assert_allclose(limit.policy(z), policy, atol=1e-8)


@pytest.mark.parametrize("changes", [{"bounds": (0.2, 1)}, {"cost_weight": 1}])
def test_the_continuous_limit_refuses_what_it_does_not_cover(changes):
    with pytest.raises(md.InputError):
        md.continuous_limit(paper(**changes))
