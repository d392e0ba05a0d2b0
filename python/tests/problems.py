"""Problems whose solutions are planted, so that no solver is their oracle."""
from types import SimpleNamespace

import numpy as np
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal


def second_difference(m):
    return sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(m, m))


def laplacian(rows, cols):
    """Return the five-point stencil, with the rows coupled more weakly."""
    return sp.kronsum(
        second_difference(cols), second_difference(rows) / 2).tocsr()


def planted(H, seed=0):
    """Return a problem on [0, 1] with a third of x on each bound."""
    rng = np.random.default_rng(seed)
    n = H.shape[0]
    side = rng.permutation(n) % 3 - 1
    x = np.where(side == 0, rng.uniform(0.1, 0.9, n), side > 0)
    gradient = -side * rng.uniform(0.5, 1, n)
    return SimpleNamespace(H=H, c=gradient - H @ x, x=x, gradient=gradient,
                           side=side, n=n)


def assert_solves(result, p):
    assert result.success and result.status == "optimal"
    x, held = result.x.ravel(), p.side != 0
    assert_array_equal(x[held], p.x[held])
    assert_allclose(x, p.x, atol=1e-6)
    assert_allclose(result.jac.ravel(), p.gradient, atol=1e-6)
    assert_allclose(result.fun, p.c @ p.x + p.x @ (p.H @ p.x) / 2, rtol=1e-9)
    assert result.at_lower == np.sum(p.side < 0)
    assert result.at_upper == np.sum(p.side > 0)
