"""Taking the fit away."""

import base64
import io
import json
import tempfile
from html import escape
from pathlib import Path

import ipywidgets as w

from sfhwidgets import storage
from sfhwidgets.reports import tables
from sfhwidgets.widgets import code
from sfhwidgets.widgets.context import Context
from sfhwidgets.widgets.parts import classed, row
from sfhwidgets.widgets.tabs.base import Tab

VIEW_ATTRIBUTE = "explorer_view"
SAVED_VIEW = ("tolerance", "span", "kernel_age")


class ExportTab(Tab):
    label = "Export"

    def __init__(self, context: Context) -> None:
        self._context = context
        self._links, self._code = classed(w.HTML(), "downloads"), classed(w.HTML(), "code")
        prepare = context.button(
            "Prepare downloads", "export", "Make the files for the fit on screen", self._prepare
        )
        super().__init__([row(prepare, self._links), self._code])

    def draw(self) -> None:
        self._links.value = ""  # They were another fit's.
        shown = (
            code.script(self._context.fit) if self._context.view.truth else "# Hidden while blind."
        )
        self._code.value = f"<pre>{escape(shown)}</pre>"

    def _prepare(self) -> None:
        from sfhwidgets.reports.figures import figure

        context = self._context
        posterior = context.fit.posterior
        if not context.view.truth:
            posterior = posterior.drop_vars(
                [name for name in posterior if str(name).endswith("_true")]
            )
        view = json.dumps({key: getattr(context.view, key) for key in SAVED_VIEW})
        with tempfile.TemporaryDirectory() as folder:
            storage.save(
                posterior.assign_attrs({VIEW_ATTRIBUTE: view}), path := Path(folder) / "fit.nc"
            )
            saved = path.read_bytes()
        figure(posterior, samples=context.samples).savefig(pdf := io.BytesIO(), format="pdf")
        files = {
            "posterior": ("nc", saved),
            "history": ("csv", tables.history_csv(posterior).encode()),
            "figure": ("pdf", pdf.getvalue()),
            "Python": ("py", code.script(context.fit).encode()),
        }
        self._links.value = " ".join(
            f'<a download="{code.file_stem(posterior)}.{suffix}" '
            'href="data:application/octet-stream;base64,'
            f'{base64.b64encode(content).decode()}">{what} (.{suffix})</a>'
            for what, (suffix, content) in files.items()
        )
