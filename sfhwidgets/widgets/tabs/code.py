"""The Python that repeats the fit."""

from html import escape

import ipywidgets as w

from sfhwidgets.widgets import code
from sfhwidgets.widgets.parts import classed
from sfhwidgets.widgets.session import Session
from sfhwidgets.widgets.tabs.base import Tab


class CodeTab(Tab):
    label = "Python"

    def __init__(self, session: Session) -> None:
        self._session, self._code = session, classed(w.HTML(), "code")
        super().__init__([self._code])

    def draw(self) -> None:
        script = code.script(self._session.fit, self._session.truth)
        self._code.value = f"<pre>{escape(script)}</pre>"
