import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.optimize import (Bounds, OptimizeWarning, minimize, rosen,
                            rosen_der, rosen_hess, rosen_hess_prod)
from scipy.sparse.linalg import aslinearoperator

import carom

START, BOUNDS, BEST = [-1.2, 1], [(None, 0.5), (None, None)], [0.5, 0.25]

CURVATURES = {
    "differences": {},
    "named": {"hess": "2-point"},
    "memory": {"options": {"lbfgs_memory": 5}},
    "dense": {"hess": rosen_hess},
    "sparse": {"hess": lambda x: sp.csr_matrix(rosen_hess(x))},
    "operator": {"hess": lambda x: aslinearoperator(rosen_hess(x))},
    "products": {"hessp": rosen_hess_prod},
}


def solve(**changes):
    return minimize(**{"fun": rosen, "x0": START, "jac": rosen_der,
                       "bounds": BOUNDS, "method": carom.minimize, **changes})


@pytest.mark.parametrize("curvature", CURVATURES)
def test_sources_of_curvature(curvature):
    given = CURVATURES[curvature]
    result = solve(**given)
    assert result.success and result.status == 0
    assert_allclose(result.x, BEST, atol=1e-6)
    assert_allclose([result.fun, *result.jac], [0.25, -1, 0], atol=1e-5)
    assert (result.nhev > 0) == any(map(callable, given.values()))
    large = solve(x0=np.full(70, 1.2), bounds=Bounds(0, 2), **given)
    assert_allclose(large.x, 1, atol=1e-6)


def test_a_joint_function_with_arguments():
    points = []

    def both(x, weight):
        points.append(x)
        return weight * rosen(x), weight * rosen_der(x)

    result = carom.minimize(both, START, 3, jac=True, bounds=BOUNDS)
    assert_allclose([*result.x, result.fun], [*BEST, 0.75], atol=1e-6)
    assert max(x[0] for x in points) <= 0.5
    with pytest.raises(ValueError, match="pair"):
        carom.minimize(rosen, START, jac=True)


@pytest.mark.parametrize("jac", [None, False, "3-point"])
def test_without_a_gradient(jac):
    result = carom.minimize(rosen, START, jac=jac, bounds=BOUNDS)
    assert result.success
    assert_allclose(result.x, BEST, atol=1e-6)


def test_one_variable():
    result = carom.minimize(lambda x: np.exp(x) - 2 * x, 3,
                            jac=lambda x: np.exp(x[0]) - 2, hess=np.exp)
    assert_allclose(result.x, [np.log(2)])


def test_callbacks_as_scipy_makes_them():
    points = []
    result = solve(callback=points.append)
    assert len(points) == result.nit
    assert_allclose(points[-1], result.x, atol=1e-6)

    def stop(intermediate_result):
        assert intermediate_result.fun == rosen(intermediate_result.x)
        raise StopIteration

    result = solve(callback=stop)
    assert (result.status, result.nit, result.success) == (99, 1, False)


def test_options(capsys):
    result = solve(options={"maxiter": 2, "disp": True})
    assert (result.status, result.nit) == (1, 2)
    assert "2 iterations" in capsys.readouterr().out
    with pytest.warns(OptimizeWarning, match="maxcor"):
        assert solve(options={"maxcor": 3}).success


@pytest.mark.parametrize("words, changes", [
    ("constraints", {"constraints": {"type": "eq", "fun": sum}}),
    ("pair", {"bounds": [0, 1]}),
    ("bounds has the shape", {"bounds": [(0, 1)] * 3}),
    ("fun returned the shape", {"fun": lambda x: x}),
    ("jac returned the shape", {"jac": lambda x: np.ones(3)}),
    ("hess returned the shape", {"hess": lambda x: np.eye(3)}),
    ("symmetric", {"hess": lambda x: [[1, 2], [3, 4]]}),
    ("gradient is wrong",
     {"jac": np.sin, "options": {"check_gradient": True}}),
])
def test_bad_input(words, changes):
    with pytest.raises(ValueError, match=words):
        solve(**changes)
