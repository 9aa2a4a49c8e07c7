"""Telling the user what was assumed for them."""

import sys
import warnings
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import FrameType

import xarray as xr

from sfhwidgets.basics.messages import as_message, message_attrs, messages_in

_silent: ContextVar[bool] = ContextVar("silent", default=False)


class AssumptionWarning(UserWarning):
    """Something was assumed, left out or changed for you, or a result needs care.

    The same sentences stay with the Dataset, in its attributes `notices` and `flags`. So nothing is
    lost if you silence the warning.

    Examples
    --------
    >>> import sfhwidgets as sfh
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=sfh.AssumptionWarning):
    ...     posterior = sfh.invert(sfh.read_spectrum(sfh.load_example("manga-old"), redshift=0.048))
    >>> posterior.attrs["flag_codes"]
    'redshift'
    """


def warn(messages: Iterable[str]) -> None:
    """Issue each message as a warning that points at the caller's own line."""
    if _silent.get():
        return
    package = str(Path(__file__).parents[1])
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, AssumptionWarning, stacklevel=level)


@contextmanager
def silenced() -> Iterator[None]:
    """Issue no warnings in this thread: for callers that display the recorded notices."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)


def noted(dataset: xr.Dataset, messages: Iterable[str]) -> xr.Dataset:
    """Warn of the messages that `dataset` does not record yet, and return a copy that does."""
    old = messages_in(dataset.attrs)
    new = [message for message in dict.fromkeys(messages) if message not in old]
    warn(new)
    return dataset.assign_attrs(message_attrs(dataset.attrs, notices=old + new))


def data_notices(dataset: xr.Dataset) -> list[str]:
    """The notices of a spectrum; of a posterior, those that its spectrum had."""
    key = "data_notices" if "data_notices" in dataset.attrs else "notices"
    return messages_in(dataset.attrs, key)


def still_true(notices: Iterable[str], given: Container[str]) -> list[str]:
    """Those whose remedy is none of these options."""
    return [n for n in notices if not any(asked.name in given for asked in as_message(n).remedy)]
