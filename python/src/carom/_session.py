"""Calls of the library: their objects, their callbacks, and Ctrl-C.

Python handles signals only on the main thread, and only while that runs
Python. So there a long job goes to a worker, and the main thread waits where a
signal can reach it. The worker hands it each callback, so that a user's
function always runs on the user's thread.
"""
import ctypes
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from . import _library

T = TypeVar("T")

# A signal that the system gives to another thread does not end a wait.
_POLL_SECONDS = 0.05
# How long an exception waits for the worker. Some steps, such as copying a
# matrix, cannot be cancelled; the worker then finishes them unattended.
_GRACE_SECONDS = 0.25

_GO_ON, _STOP = 0, 1


def is_brief(variables: int, entries: int = 0) -> bool:
    """Report whether a solve will be over too soon to need interrupting."""
    return variables <= 64 and entries <= 1 << 16


class Session:
    """Owns objects of the library, and runs one job at a time on them."""

    def __init__(self) -> None:
        self.lib = _library.load()
        self.token: int | None = None  # for the job to pass to its solve
        self._objects: list[int] = []
        self.callbacks: list[object] = []  # which the library may yet call
        self._error: BaseException | None = None
        self._stopped = False
        self._worker: _Worker | None = None

    def make(self, constructor: Callable[..., int], *arguments: object) -> int:
        """Return a new object, which the caller must free."""
        out = ctypes.c_void_p()
        _library.check(constructor(*arguments, out))
        assert out.value is not None
        return out.value

    def own(self, handle: int) -> int:
        """Free the object when the session closes."""
        self._objects.append(handle)
        return handle

    def fetch(self, read: Callable[[int], T], solve: Callable[..., int],
              *arguments: object) -> T:
        """Call a solve, and return what read makes of its result."""
        handle = self.make(solve, *arguments, self.token)
        try:
            return read(handle)
        finally:
            self.lib.carom_free(handle)

    def close(self) -> None:
        """Free the objects. No job may be using them."""
        while self._objects and not _library.forked():
            self.lib.carom_free(self._objects.pop())
        self.callbacks.clear()

    def callback(self, prototype: Any, body: Callable[..., object]) -> object:
        """Return a C function that calls body, and stops if that is true."""
        self.callbacks.append(prototype(partial(self._call_back, body)))
        return self.callbacks[-1]

    def _call_back(self, body: Callable[..., object], data: None,
                   *arguments: object) -> int:
        if self._stopped:
            return _STOP
        try:
            if self._worker is None:
                stop = body(*arguments)
            else:
                stop = self._worker.ask(partial(body, *arguments))
        except BaseException as error:
            self._error, self._stopped = error, True
            return _STOP
        return _STOP if stop else _GO_ON

    def run_once(self, job: Callable[[], T], brief: bool) -> T:
        """Run a job, and then close."""
        def job_and_close() -> T:
            try:
                return job()
            finally:
                self.close()

        return self.run(job_and_close, brief)

    def run(self, job: Callable[[], T], brief: bool) -> T:
        """Run a job that calls the library. A brief one needs no worker."""
        self.settle()
        if threading.current_thread() is not threading.main_thread():
            return self._run_here(job)
        if not brief:
            return self._run_aside(job)
        outer = sys.unraisablehook
        try:
            sys.unraisablehook = partial(self._catch_at_entry, outer)
            return self._run_here(job)
        finally:
            sys.unraisablehook = outer

    def settle(self) -> None:
        """Wait for the worker, if an exception left one behind."""
        if self._worker is not None and self._worker.is_alive():
            self._worker.finished.wait()
        self._worker = self._error = self.token = None
        self._stopped = False

    def _catch_at_entry(self, outer: Callable[[Any], object],
                        unraisable: Any) -> None:
        # A signal that came during Go's turn is handled on entering a
        # callback, before any try. ctypes would print the exception and go on.
        trace = unraisable.exc_traceback
        if trace and trace.tb_frame.f_code is Session._call_back.__code__:
            self._error, self._stopped = unraisable.exc_value, True
        else:
            outer(unraisable)

    def _run_here(self, job: Callable[[], T]) -> T:
        try:
            outcome = job()
        except Exception:
            if self._error is None:
                raise
        if self._error is None:
            return outcome
        try:
            raise self._error
        finally:
            self._error = None

    def _run_aside(self, job: Callable[[], T]) -> T:
        outcome: Future[T] = Future()
        worker = self._worker = _Worker(job, outcome)
        self.token = self.make(self.lib.carom_token_new)
        try:
            worker.start()
            worker.serve()
        except BaseException:
            self._stopped = True
            self.lib.carom_token_cancel(self.token)
            worker.dismiss()
            raise
        finally:
            self.lib.carom_free(self.token)
        self._worker = None
        return outcome.result()


class _Worker(threading.Thread):
    """A thread for one job, whose callbacks its creator serves."""

    def __init__(self, job: Callable[[], T], outcome: Future[T]) -> None:
        super().__init__(name="carom")
        self.finished = threading.Event()
        self._job, self._outcome = job, outcome
        self._requests: SimpleQueue[Callable[[], object] | None]
        self._replies: SimpleQueue[object]
        self._requests, self._replies = SimpleQueue(), SimpleQueue()

    def run(self) -> None:
        try:
            self._outcome.set_result(self._job())
        except BaseException as error:
            self._outcome.set_exception(error)
        del self._job  # and with it the user's arrays
        self.finished.set()
        self._requests.put(None)

    def ask(self, request: Callable[[], object]) -> object:
        """Have the creator make a call, and return what it returned."""
        self._requests.put(request)
        return self._replies.get()

    def serve(self) -> None:
        """Make the calls that the job asks for, until it ends."""
        while True:
            try:
                request = self._requests.get(timeout=_POLL_SECONDS)
            except Empty:
                continue
            if request is None:
                return
            self._replies.put(request())

    def dismiss(self) -> None:
        """Refuse the call that the job may be asking for, and let it end."""
        self._replies.put(_STOP)
        self.finished.wait(_GRACE_SECONDS)
