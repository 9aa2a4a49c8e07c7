import pytest

import sfhwidgets as sfh
from sfhwidgets.widgets.parts import _parts


class Driver:
    """Reaches a panel's controls by the same class names as the browser tests do."""

    def __init__(self, panel):
        self.panel = panel

    def __getitem__(self, name):
        waiting = [self.panel]
        while waiting:
            widget = waiting.pop()
            if f"sfh-{name}" in getattr(widget, "_dom_classes", ()):
                return widget
            waiting += _parts(widget)
        raise KeyError(name)

    @property
    def status(self):
        return self["status"].value

    def tab(self, label):
        self["more"].selected_index = 0
        self["tabs"].selected_index = self["tabs"].titles.index(label)

    def open(self, path, **boxes):
        for name, text in {"path": str(path), **boxes}.items():
            self[name.replace("_", "-")].value = text
        self["open"].click()


@pytest.fixture
def drive():
    panels = []

    def opened(panel):
        panels.append(panel)
        return Driver(panel)

    yield opened
    for panel in panels:
        panel.close()


@pytest.fixture
def ui(drive):
    return drive(sfh.Explorer())
