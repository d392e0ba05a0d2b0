import inspect
import pickle

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import aslinearoperator

import carom
from problems import laplacian

forms = pytest.mark.parametrize("form", [
    np.array, np.asfortranarray, np.ndarray.tolist, sp.csr_matrix,
    sp.csc_array, aslinearoperator])


def fit(rows, cols, *more):
    rng = np.random.default_rng(rows)
    return rng.normal(size=(rows, cols)), rng.normal(size=(rows, *more))


def too_large_to_factor(*more):
    return laplacian(100, 100), fit(10_000, 1, *more)[1]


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
        carom.nnls(*too_large_to_factor(), maxiter=1)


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


@forms
@pytest.mark.parametrize("layout", [
    np.array, np.asfortranarray, lambda B: B.repeat(2, axis=1)[:, ::2]])
@pytest.mark.parametrize("columns", [1, 7])
def test_each_column_of_b_is_a_problem(form, layout, columns):
    A, B = fit(30, 12, columns)
    X, norms = carom.nnls(form(A), layout(B))
    got = carom.lsq_linear(form(A), layout(B), (-0.1, 0.2))
    assert X.shape == (12, columns) and got.status == 1
    for k, b in enumerate(B.T):
        x, norm = scipy.optimize.nnls(A, b)
        assert_allclose([*X[:, k], norms[k]], [*x, norm], atol=1e-10)
        want = scipy.optimize.lsq_linear(A, b, (-0.1, 0.2), "bvls")
        for name in "x", "cost", "fun", "optimality", "active_mask":
            assert_allclose(got[name][..., k], want[name], atol=1e-9)
        assert_allclose(got.unbounded_sol[0][:, k], want.unbounded_sol[0])


def test_each_column_has_its_own_outcome():
    A, B = too_large_to_factor(2)
    B[:, 0] = 0
    result = carom.lsq_linear(A, B, (0, 1), max_iter=1)
    assert list(result.terminations) == ["optimal", "iteration_limit"]
    assert result.status == 0 and "column 1" in result.message


def test_lsq_linear_takes_what_scipy_takes():
    assert_allclose(carom.lsq_linear([2], 4).x, [2])
    result = carom.lsq_linear(np.eye(2), [3, -3], scipy.optimize.Bounds(0, 1))
    assert_array_equal(pickle.loads(pickle.dumps(result)).active_mask, [1, -1])


@pytest.mark.parametrize("columns", [(), (3,)])
def test_damping(columns):
    A, b = fit(5, 9, *columns)
    result = carom.lsq_linear(A, b, damping=2)
    assert_allclose(
        result.x, np.linalg.solve(A.T @ A + 4 * np.eye(9), A.T @ b))
    assert_allclose(result.optimality, 0, atol=1e-9)


def test_lsq_linear_at_its_limit():
    result = carom.lsq_linear(*too_large_to_factor(), (0, 1), max_iter=1)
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
    ("column 1", {"b": [[1, 1], [1, np.nan], [1, 1]]}),
    ("right-hand sides", {"b": np.ones((3, 0))}),
    ("pair", {"bounds": (0, 1, 2)}),
    ("Lower", {"bounds": (1, 0)}),
    ("ub has the shape", {"bounds": (0, np.ones(3))}),
    ("verbose", {"verbose": 3}),
])
def test_bad_input(words, changes):
    with pytest.raises(ValueError, match=words):
        carom.lsq_linear(**{"A": np.ones((3, 2)), "b": np.ones(3), **changes})
