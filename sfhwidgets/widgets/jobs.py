"""Long jobs: off the kernel's thread, with a progress bar, and a way to stop them."""

import threading
from collections.abc import Callable
from typing import Any

import ipywidgets as w

from sfhwidgets.basics.notices import silenced
from sfhwidgets.basics.progress import Progress
from sfhwidgets.reports.notebook import shell
from sfhwidgets.widgets.parts import button, classed, show


def in_kernel() -> bool:
    """Whether a page may be waiting. In a plain script, work is done at once instead."""
    return hasattr(shell(), "kernel")


class Delay:
    """Runs the last action that it was given, some seconds later. In a plain script, none runs."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._timer: threading.Timer | None = None

    def start(self, action: Callable[[], None]) -> None:
        self.cancel()
        if in_kernel():
            self._timer = threading.Timer(self._seconds, action)
            self._timer.daemon = True
            self._timer.start()

    def cancel(self) -> None:
        if self._timer is not None:
            self._timer.cancel()


class Cancelled(Exception):
    pass


class JobBar(w.HBox):
    """Runs one job at a time. `guard` runs a function under the panel's lock, showing any error."""

    def __init__(
        self, name: str, guard: Callable[[Callable[[], Any]], None], cancelled: Callable[[], None]
    ) -> None:
        self._guard = guard
        self._bar = w.FloatProgress(
            max=1, layout={"flex": "1"}, style={"description_width": "initial"}
        )
        self._stop = threading.Event()
        self.thread: threading.Thread | None = None

        def by_user() -> None:
            self.cancel()
            cancelled()

        super().__init__([self._bar, button("Cancel", f"cancel-{name}", "Stop this job", by_user)])
        show(classed(self, name), False)

    def start(
        self, title: str, work: Callable[[Progress], Any], finish: Callable[[Any], None]
    ) -> None:
        """Call `finish` with the result of `work`, unless the job is cancelled first."""
        self.cancel()
        self._stop = stop = threading.Event()
        self._bar.description, self._bar.value = title, 0.0
        show(self, True)

        def report(done: int, total: int) -> None:
            if stop.is_set():
                raise Cancelled
            self._bar.value = round(done / total, 2)

        def run() -> None:
            result = failure = None
            try:
                with silenced():
                    result = work(report)
            except Exception as error:  # `guard` shows it; in a thread it would be lost.
                failure = error

            def conclude() -> None:
                if stop.is_set():
                    return
                show(self, False)
                if failure is not None:
                    raise failure
                finish(result)

            self._guard(conclude)

        if in_kernel():
            self.thread = threading.Thread(target=run, daemon=True)
            self.thread.start()
        else:
            run()

    def cancel(self) -> None:
        self._stop.set()
        show(self, False)
