"""Giving up on a fit that takes too long."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextvars import ContextVar, copy_context
from typing import TypeVar

_Result = TypeVar("_Result")
_given_up: ContextVar[threading.Event | None] = ContextVar("given_up", default=None)


class OutOfTime(Exception):
    """The work did not end within its time limit."""


def run_within(seconds: float, work: Callable[[], _Result]) -> _Result:
    """The result of `work`, or `OutOfTime` after so many seconds.

    The work runs in a thread of its own, so the wait ends even if it hangs on a file. Python cannot
    stop a thread, so a fit that is given up stops itself, at its next `check`.
    """
    result: Future[_Result] = Future()
    given_up = threading.Event()

    def run() -> None:
        _given_up.set(given_up)
        try:
            result.set_result(work())
        except BaseException as error:  # It is raised again in the thread that waits.
            result.set_exception(error)

    threading.Thread(target=copy_context().run, args=(run,), daemon=True).start()
    try:
        if not wait([result], min(seconds, threading.TIMEOUT_MAX)).done:
            raise OutOfTime
        return result.result()
    finally:
        given_up.set()


def check() -> None:
    """Raise if nobody waits for this thread's work any more."""
    given_up = _given_up.get()
    if given_up is not None and given_up.is_set():
        raise OutOfTime
