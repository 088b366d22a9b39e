import threading

import numpy as np
import pytest
from cases import LAWS, subclass

import mdpdraw as md
from mdpdraw import testing


@pytest.mark.parametrize("law", LAWS)
def test_our_laws_pass(law):
    testing.check_inspection_law(LAWS[law])


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"quantile": lambda _, p: 1.0}, "shape of its input"),
        ({"quantile": lambda _, p: 1 if p < 0.5 else 2}, "NumPy"),
        ({"quantile": lambda _, p: 2 - p}, "must not decrease"),
        ({"quantile": lambda _, p: p - 0.5}, "positive"),
        ({"quantile": lambda _, p: np.add(p, 1, out=p)}, "read-only"),
        ({"quantile": lambda _, p: 1 + np.sort(p)}, "each entry alone"),
        ({"laplace": lambda _, s: np.exp(-1.5 * s)}, "laplace"),
        ({"mean": lambda _: 1.0}, "mean"),
        ({"sample": lambda _, size, rng: np.full(size, 3.0)}, "sample disagrees"),
        ({"sample": lambda _, size, rng: 1 + np.random.default_rng().random(size)}, "default_rng"),
        ({"point_masses": lambda _: (np.array([1.5]), np.ones(1))}, "point_masses"),
        (
            {"discounted_kernel": lambda _, r, rtol: md.Poisson(1).discounted_kernel(r, rtol)},
            "mass",
        ),
        ({"lock": threading.Lock()}, "worker"),
    ],
)
def test_broken_laws_are_caught(members, message):
    law = subclass(md.InspectionLaw, **{"quantile": lambda _, p: 1 + p} | members)
    with pytest.raises(AssertionError, match=f"Broken: .*{message}"):
        testing.check_inspection_law(law)
