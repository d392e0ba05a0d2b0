import inspect
import pickle

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import aslinearoperator

import carom

forms = pytest.mark.parametrize("form", [
    np.array, np.asfortranarray, np.ndarray.tolist, sp.csr_matrix,
    sp.csc_array, aslinearoperator])


def fit(rows, cols, *more):
    rng = np.random.default_rng(rows)
    return rng.normal(size=(rows, cols)), rng.normal(size=(rows, *more))


@pytest.mark.parametrize("name", ["nnls", "lsq_linear"])
def test_signatures_begin_as_scipys(name):
    ours, theirs = (
        [(p.name, p.kind) for p in
         inspect.signature(getattr(module, name)).parameters.values()]
        for module in (carom, scipy.optimize))
    assert [p[0] for p in ours[:len(theirs)]] == [p[0] for p in theirs]
    assert all(a[1] <= b[1] for a, b in zip(ours, theirs))


@forms
@pytest.mark.parametrize("size", [(30, 12), (150, 80)])
def test_nnls(form, size):
    A, b = fit(*size)
    (x, norm), want = carom.nnls(form(A), b), scipy.optimize.nnls(A, b)
    assert_allclose(x, want[0], atol=1e-10)
    assert isinstance(norm, float) and norm == pytest.approx(want[1], 1e-12)


def test_nnls_raises_at_its_limit():
    with pytest.raises(RuntimeError, match="limit"):
        carom.nnls(*fit(150, 80), maxiter=1)


@forms
@pytest.mark.parametrize("bounds", [
    (-0.1, 0.1), (np.linspace(-1, 0.2, 12), np.inf), (-np.inf, np.inf)])
def test_lsq_linear_has_scipys_fields(form, bounds):
    A, b = fit(30, 12)
    got = carom.lsq_linear(form(A), b, bounds, "bvls", lsmr_tol="auto")
    want = scipy.optimize.lsq_linear(A, b, bounds, "bvls")
    assert set(want) <= set(got)
    for name in "x", "cost", "fun", "optimality", "active_mask", "status":
        assert_allclose(got[name], want[name], atol=1e-9, err_msg=name)
    assert_allclose(got.unbounded_sol[0], want.unbounded_sol[0], atol=1e-9)
    assert got.success is True and got.termination == "optimal"


def test_lsq_linear_takes_what_scipy_takes():
    assert_allclose(carom.lsq_linear([2], 4).x, [2])
    result = carom.lsq_linear(np.eye(2), [3, -3], scipy.optimize.Bounds(0, 1))
    assert_array_equal(pickle.loads(pickle.dumps(result)).active_mask, [1, -1])


def test_damping():
    A, b = fit(5, 9)
    assert_allclose(carom.lsq_linear(A, b, damping=2).x,
                    np.linalg.solve(A.T @ A + 4 * np.eye(9), A.T @ b))


def test_lsq_linear_at_its_limit():
    result = carom.lsq_linear(*fit(150, 80), (0, 0.05), max_iter=1)
    assert result.status == 0 and not result.success


def test_verbose(capsys):
    lines = []
    for verbose in range(3):
        carom.lsq_linear(*fit(30, 12), (0, 1), verbose=verbose)
        lines.append(capsys.readouterr().out.count("\n"))
    assert 0 == lines[0] < lines[1] < lines[2]


@pytest.mark.parametrize("words, changes", [
    ("b has the shape", {"b": np.ones(4)}),
    ("b has the shape", {"b": np.ones((3, 1, 1))}),
    ("finite", {"A": np.full((3, 2), np.inf)}),
    ("NaN", {"b": np.full(3, np.nan)}),
    ("pair", {"bounds": (0, 1, 2)}),
    ("Lower", {"bounds": (1, 0)}),
    ("ub has the shape", {"bounds": (0, np.ones(3))}),
    ("verbose", {"verbose": 3}),
])
def test_bad_input(words, changes):
    with pytest.raises(ValueError, match=words):
        carom.lsq_linear(**{"A": np.ones((3, 2)), "b": np.ones(3), **changes})
