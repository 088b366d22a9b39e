import numpy as np
from cases import jump_mesh

from mdpdraw.discretization.jumps.mesh import projection


def test_projection_keeps_the_lower_degree():
    down, up = projection(jump_mesh(), jump_mesh(degree=2))
    np.testing.assert_allclose(down @ up, np.eye(len(down)), atol=1e-13)
    np.testing.assert_allclose(
        down @ jump_mesh().nodes ** 2, jump_mesh(degree=2).nodes ** 2, atol=1e-11
    )
