import base64
import re

import pytest

import sfhwidgets as sfh
from sfhwidgets.widgets.parts import find


class Driver:
    """Reaches a panel's controls by the same class names as the browser tests do."""

    def __init__(self, panel):
        self.panel = panel

    def __getitem__(self, name):
        if (widget := find(self.panel, name)) is None:
            raise KeyError(name)
        return widget

    @property
    def status(self):
        return self["status"]._verdict.value + self["status"]._remarks.value

    def tab(self, label):
        self["more"].selected_index = 0
        self["tabs"].selected_index = self["tabs"].titles.index(label)

    def enter(self, name, text):
        self[name].value = text
        self[name]._handle_custom_msg({"event": "submit"}, [])

    def open(self, path):
        self.enter("path", str(path))

    def upload(self, button, path):
        file = {"name": path.name, "type": "", "size": 0, "last_modified": 0}
        self[button].set_state({"value": [file | {"content": path.read_bytes()}]})

    def downloads(self):
        self["export"].click()
        found = re.findall(r'download="([^"]+)" href="[^,]+,([^"]+)"', self["downloads"].value)
        return {name: base64.b64decode(content) for name, content in found}

    def repeated(self):
        """The posterior that the panel's code gives."""
        exec(self.panel.code, namespace := {})
        return namespace["posterior"]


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
