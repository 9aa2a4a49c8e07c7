"""A static picture of a panel, for a notebook that is read without its kernel.

It is an output of its own, after the panel's. The panel's style hides it while the panel is live.
"""

from typing import Any

from sfhwidgets.widgets.jobs import Delay
from sfhwidgets.widgets.session import Session

_AT_REST = 2.0  # seconds: drawing takes time from a slider that is still moving


class Picture:
    def __init__(self, session: Session) -> None:
        self._session, self._delay = session, Delay(_AT_REST)
        self._outputs: list[Any] = []
        self._drawn: tuple[Any, bool] = (None, True)
        session.observe(self._follow)

    def bundle(self) -> dict[str, Any]:
        from sfhwidgets.reports.figures import figure

        session = self._session
        with session.lock:
            self._drawn = session.fit.posterior, session.truth
            posterior = session.as_shown(session.fit.posterior)
        drawn: Any = figure(posterior, panels=["spectrum", "history", "mean_index"])
        return {"image/png": drawn._repr_png_()}

    def display(self) -> None:
        from IPython.display import display

        self._outputs.append(display(self.bundle(), raw=True, display_id=True))

    def _follow(self) -> None:
        posterior, truth = self._drawn
        same = posterior is self._session.fit.posterior and truth == self._session.truth
        if self._outputs and not same:
            self._delay.start(self._update)

    def _update(self) -> None:
        bundle = self.bundle()
        for output in self._outputs:
            output.update(bundle, raw=True)

    def close(self) -> None:
        self._delay.cancel()
