"""Exceptions, signals, threads, forks and memory."""
import gc
import itertools
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.sparse.linalg import LinearOperator

import carom
from problems import assert_solves, laplacian, planted, second_difference

SMALL, LARGE = planted(laplacian(3, 4)), planted(laplacian(14, 14))
both_sizes = pytest.mark.parametrize("p", [SMALL, LARGE], ids=[12, 196])


def smooth(p, **changes):
    return carom.minimize(**{
        "fun": lambda x: p.c @ x + x @ (p.H @ x) / 2, "x0": np.zeros(p.n),
        "jac": lambda x: p.c + p.H @ x, "bounds": [(0, 1)] * p.n, **changes})


# Each makes a solve, with one of its callbacks wrapped.
places = pytest.mark.parametrize("place", [
    lambda p, wrap: carom.solve(wrap(p.H.dot), p.c, 0, 1),
    lambda p, wrap: carom.solve(wrap(p.H.dot), p.c, shape=(2, p.n // 2)),
    lambda p, wrap: carom.solve(p.H, p.c, 0, 1, callback=wrap(id)),
    lambda p, wrap: carom.compare(wrap(p.H.dot), p.c, 0, 1),
    lambda p, wrap: carom.nnls(LinearOperator(
        p.H.shape, p.H.dot, wrap(p.H.dot), dtype=float), p.c),
    lambda p, wrap: smooth(p, jac=wrap(lambda x: p.c + p.H @ x)),
    lambda p, wrap: smooth(p, fun=wrap(np.sum), jac=None),
    lambda p, wrap: smooth(p, fun=wrap(lambda x: (-x.sum(), -x**0)), jac=True),
    lambda p, wrap: smooth(p, hess=wrap(lambda x: p.H)),
    lambda p, wrap: smooth(p, hessp=wrap(lambda x, v: p.H @ v)),
], ids="H grid progress compare transpose jac fun joint hess hessp".split())


class Fault(BaseException):
    pass


@both_sizes
@places
def test_an_exception_comes_out_as_itself_and_is_the_last_call(p, place):
    fault, threads = Fault(), []

    def wrap(function):
        def failing(*arguments):
            threads.append(threading.current_thread())
            if len(threads) == 2:
                raise fault
            return function(*arguments)
        return failing

    with pytest.raises(Fault) as caught:
        place(p, wrap)
    assert caught.value is fault
    assert threads == [threading.current_thread()] * 2


@both_sizes
def test_a_solver_recovers_from_an_exception_at_any_product(p):
    for fatal in 0, 1, 5, 11:
        count = itertools.count()
        solver = carom.Solver(
            lambda x: 1 // 0 if next(count) == fatal else p.H @ x)
        with pytest.raises(ZeroDivisionError):
            solver.solve(p.c, 0, 1)
        assert_solves(solver.solve(p.c, 0, 1), p)


@both_sizes
def test_a_callback_may_solve_but_not_with_its_own_solver(p):
    def nested(progress):
        assert_solves(carom.solve(p.H.dot, p.c, 0, 1), p)
        solver.solve(p.c)

    solver = carom.Solver(p.H, callback=nested)
    with pytest.raises(RuntimeError, match="callback"):
        solver.solve(p.c, 0, 1)


def test_ctrl_c_stops_a_solve_that_would_take_minutes():
    n = 300_000
    solver = carom.Solver(second_difference(n), precond="none", timeout=60)
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        solver.solve(np.full(n, 8 / n**2), -0.25)
    for thread in threading.enumerate():
        if thread is not threading.current_thread():
            thread.join(30)
            assert not thread.is_alive()
    assert solver.solve(np.ones(n), 0, x0=0).success


def test_no_signal_is_lost_between_callbacks():
    def ring(number, frame):
        raise Fault

    gc.collect()  # Python itself drops an exception raised in a finaliser
    previous = signal.signal(signal.SIGALRM, ring)
    try:
        for delay in np.linspace(1e-4, 3e-3, 100):
            with pytest.raises(Fault):
                signal.setitimer(signal.ITIMER_REAL, delay)
                for _ in range(5000):
                    carom.solve(SMALL.H.dot, SMALL.c, 0, 1)
    finally:
        signal.signal(signal.SIGALRM, previous)


def test_the_library_raises_no_signal_that_petsc_would_abort_on():
    script = """
import signal, numpy, scipy.sparse, carom
carom.solve([[1]], [1])
seen = []
signal.signal(signal.SIGURG, lambda *_: seen.append(1))
carom.solve(scipy.sparse.eye(500_000), numpy.ones(500_000), 0)
assert not seen
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=60)


def test_threads_get_the_same_bits():
    def solve(threads):
        return carom.solve(LARGE.H.dot, LARGE.c, 0, 1, threads=threads).x

    with ThreadPoolExecutor(4) as pool:
        for x in pool.map(solve, [1, 2, 3] * 3):
            assert_array_equal(x, solve(None))


def test_threads_take_turns_on_a_solver():
    solver = carom.Solver(LARGE.H.dot)
    problems = [planted(LARGE.H, seed) for seed in range(8)]
    with ThreadPoolExecutor(4) as pool:
        results = pool.map(lambda p: solver.solve(p.c, 0, 1), problems)
    for result, p in zip(results, problems):
        assert_solves(result, p)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_names_spawn():
    solver = carom.Solver(SMALL.H)

    def child():
        for call in solver.solve, lambda c: carom.solve(SMALL.H, c):
            with pytest.raises(RuntimeError, match="spawn"):
                call(SMALL.c)
        solver.close()

    process = multiprocessing.get_context("fork").Process(
        target=child, daemon=True)
    process.start()
    process.join(30)
    assert process.exitcode == 0


def test_a_fork_before_the_first_solve_works():
    script = """
import multiprocessing, carom
with multiprocessing.get_context("fork").Pool(1) as pool:
    assert pool.apply(carom.solve, ([[2]], [-4], 0, 1)).x == 1
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=60)


@both_sizes
def test_a_solve_lets_go_of_its_arguments_at_once(p):
    gc.disable()
    try:
        H, c = p.H.copy(), p.c.copy()
        references = weakref.ref(H), weakref.ref(c)
        carom.solve(H.dot, c)
        carom.Solver(H.dot).solve(c)
        del H, c
        assert [reference() for reference in references] == [None, None]
    finally:
        gc.enable()
