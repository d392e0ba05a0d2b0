"""Keyword arguments as the library's settings."""
import sys
from collections.abc import Callable
from typing import Any

from ._library import PROGRESS_FN, CProgress, check
from ._session import Session

Observer = Callable[[CProgress], object]


def make_settings(session: Session, observer: Observer | None,
                  **values: Any) -> int | None:
    """Return settings that the session owns. None stands for a default."""
    given = [item for item in values.items() if item[1] is not None]
    if not given and observer is None:
        return None
    lib = session.lib
    settings = session.own(session.make(lib.carom_settings_new))
    for name, value in given:
        if name in ("method", "precond"):
            check(lib.carom_settings_set_text(
                settings, name.encode(), str(value).encode()))
        else:
            check(lib.carom_settings_set_number(
                settings, name.encode(), _number(name, value)))
    if observer is not None:
        check(lib.carom_settings_set_progress(
            settings, _progress_callback(session, observer), None))
    return settings


def _number(name: str, value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise ValueError(f"{name} = {value!r} is not a number") from None
    # The library would take zero for the default, which is far from zero.
    if number == 0 and name in ("max_iter", "timeout"):
        raise ValueError(f"{name} must be positive, or None")
    if number == 0 and name == "tol":
        return sys.float_info.epsilon
    return number


def _progress_callback(session: Session, observer: Observer) -> object:
    def stops(progress: int) -> bool:
        try:
            observer(CProgress.from_address(progress))
        except StopIteration:
            return True
        return False

    return session.callback(PROGRESS_FN, stops)
