"""The declarations of carom.h, and the loading of the library."""
import ctypes
import os
import threading
from ctypes import (CFUNCTYPE, POINTER, c_char_p, c_double, c_int, c_int64,
                    c_void_p)
from pathlib import Path

SYMMETRIC, BY_COLUMNS = 1, 2

ERROR_INPUT, ERROR_MEMORY = -1, -2

# The status of each code that comes with a result.
STATUSES = ("optimal", "unbounded", "iteration_limit", "time_limit",
            "canceled", "stalled", "numerical_error")

VECTOR_FN = CFUNCTYPE(c_int, c_void_p, c_void_p, c_void_p)
COMBINED_FN = CFUNCTYPE(c_int, c_void_p, c_void_p, c_void_p, c_void_p)
HESSIAN_FN = CFUNCTYPE(c_int, c_void_p, POINTER(c_void_p), c_void_p)
PROGRESS_FN = CFUNCTYPE(c_int, c_void_p, c_void_p)


def _fields(*groups: tuple[type, str]) -> list[tuple[str, type]]:
    return [(name, kind) for kind, names in groups for name in names.split()]


class CProgress(ctypes.Structure):
    """A carom_progress."""

    _fields_ = _fields(
        (c_int64, "level n"),
        (c_void_p, "x"),
        (c_double, "objective residual seconds"),
        (c_int64, "iterations cg_iterations"))


class CResult(ctypes.Structure):
    """A carom_result."""

    _fields_ = _fields(
        (c_int64, "n"),
        (c_void_p, "x gradient ray"),
        (c_double, "objective residual residual_norm seconds"),
        (c_int64, "digits at_lower at_upper iterations cg_iterations"),
        (c_int64, "products value_calls gradient_calls"),
        (c_char_p, "status verified precond message notes"))


class CBatchResult(ctypes.Structure):
    """A carom_batch_result."""

    _fields_ = _fields(
        (c_int64, "n count"),
        (c_void_p, "x codes objectives residual_norms"),
        (c_double, "seconds"),
        (c_int64, "iterations"),
        (c_char_p, "status message"))


class CComparison(ctypes.Structure):
    """A carom_comparison."""

    _fields_ = _fields(
        (c_void_p, "next"),
        (c_char_p, "precond message"),
        (c_void_p, "result"),
        (c_int64, "bytes samples"),
        (c_void_p, "seconds residuals"))


_P, _OUT = c_void_p, POINTER(c_void_p)
_MATRIX = [c_int64, c_int64, c_int]

_PROTOTYPES: dict[str, list[type]] = {
    "free": [_P],
    "operator_dense": [*_MATRIX, _P, _OUT],
    "operator_csr32": [*_MATRIX, _P, _P, _P, _OUT],
    "operator_csr64": [*_MATRIX, _P, _P, _P, _OUT],
    "operator_callback": [*_MATRIX, _P, _P, _P, _OUT],
    "operator_set_grid": [_P, c_int, _P, c_int, _P],
    "operator_set_mesh": [_P, c_int, c_int64, c_int, _P, c_int, _P],
    "operator_set_semidefinite": [_P],
    "objective_new": [c_int64, _P, _P, _P, _OUT],
    "objective_set_combined": [_P, _P],
    "objective_set_hessian": [_P, _P],
    "settings_new": [_OUT],
    "settings_set_number": [_P, c_char_p, c_double],
    "settings_set_text": [_P, c_char_p, c_char_p],
    "settings_set_progress": [_P, _P, _P],
    "token_new": [_OUT],
    "token_cancel": [_P],
    "solve": [_P, _P, _P, _P, _P, _P, _P, _OUT],
    "least_squares": [_P, _P, _P, _P, _P, _P, _P, _OUT],
    "least_squares_batch": [_P, c_int64, c_int, _P, _P, _P, _P, _P, _P, _OUT],
    "minimize": [_P, _P, _P, _P, _P, _P, _OUT],
    "solver_new": [_P, _P, _OUT],
    "solver_solve": [_P, _P, _P, _P, _P, _P, _OUT],
    "solver_update": [_P, _P],
    "solver_reset": [_P],
    "compare": [_P, _P, _P, _P, _P, c_char_p, _P, _P, _OUT],
}

_loading = threading.Lock()
_loaded: ctypes.CDLL | None = None
_owner: int | None = None  # the process that began to load it


def forked() -> bool:
    """Report whether this process inherited the library by a fork."""
    return _owner is not None and _owner != os.getpid()


def load() -> ctypes.CDLL:
    """Return the library, which is loaded on first use.

    Go's threads do not survive a fork, and a call without them would hang.
    Loading late lets a parent that only imports carom fork freely.
    """
    global _loaded, _owner
    if forked():
        raise RuntimeError(
            "carom cannot run in a process that was forked after carom was "
            "used: start it with multiprocessing.get_context('spawn')")
    if _loaded is None:
        _owner = os.getpid()
        with _loading:
            _loaded = _loaded or _open()
    return _loaded


def _open() -> ctypes.CDLL:
    library = ctypes.CDLL(str(Path(__file__).with_name("libcarom.so")))
    for name, arguments in _PROTOTYPES.items():
        getattr(library, "carom_" + name).argtypes = arguments
    library.carom_message.restype = c_char_p
    return library


def check(code: int) -> None:
    """Raise the exception for a negative code."""
    if code < 0:
        kinds = {ERROR_INPUT: ValueError, ERROR_MEMORY: MemoryError}
        message = load().carom_message().decode(errors="replace")
        raise kinds.get(code, RuntimeError)(message)
