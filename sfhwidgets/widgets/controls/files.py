"""Choosing the spectrum: an upload, a path, or an example."""

import shutil
import tempfile
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Any

import ipywidgets as w

from sfhwidgets.examples import CUBES
from sfhwidgets.fit.specification import Specification
from sfhwidgets.spectra.examples import EXAMPLES
from sfhwidgets.widgets.data import MOCK, Data
from sfhwidgets.widgets.opening import open_data
from sfhwidgets.widgets.parts import classed, field, on_enter, tipped
from sfhwidgets.widgets.session import Session

_MOST_RECENT = 8


class Uploads:
    """Uploaded files. Unless `folder` is set, they lie in one that goes with the panel."""

    folder: Path | None = None
    clear: Callable[[], Any] = staticmethod(lambda: None)

    def place(self) -> Path:
        if self.folder is None:
            self.folder = Path(tempfile.mkdtemp(prefix="sfhwidgets-"))
            self.clear = weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)
        return self.folder

    def kept(self, upload: dict[str, Any]) -> Path:
        name = upload["name"].replace("\\", "/").rsplit("/", 1)[-1].strip(". ") or "upload"
        path = Path(tempfile.mkdtemp(dir=self.place())) / name
        path.write_bytes(upload["content"])
        return path


def upload_button(
    session: Session,
    uploads: Uploads,
    text: str,
    name: str,
    tooltip: str,
    action: Callable[[Path], Any],
) -> w.FileUpload:
    button = w.FileUpload(description=text, icon="", layout={"width": "auto"})

    def received(files: Any) -> None:
        if files:
            button.value = ()  # So that the same file can be sent again, and is not held twice.
            action(uploads.kept(files[0]))

    return session.watch(tipped(classed(button, name), tooltip), received)


def open_button(session: Session, uploads: Uploads) -> w.FileUpload:
    button = upload_button(
        session, uploads, "Open…", "upload",
        "A spectrum in any usual format, a cube, a table of photometry, or a saved result",
        lambda path: open_data(session, Data.named(str(path), as_typed=path.name)),
    )  # fmt: skip
    button.button_style = "primary"
    return button


def path_box(session: Session) -> w.Text:
    tooltip = "A file on the machine that runs Python, or a cube's arms as blue.fits + red.fits"
    box = field(w.Text, "", "path", tooltip, placeholder="or a path, and Enter")

    def entered() -> None:
        if not (path := box.value.strip().strip("\"'")):
            raise ValueError("The path is empty: type one, or press Open….")
        open_data(session, Data.named(path))
        box.value = ""

    on_enter(box, lambda: session.guard(entered))
    return box


def example_selector(session: Session) -> w.Dropdown:
    """The mock and the examples, and the other data that have been on screen, as they were left."""
    fixed = {MOCK: "Mock: two bursts", **EXAMPLES, **CUBES}
    selector = field(w.Dropdown, "", "example", "Examples, and your files as you left them")
    own: dict[str, tuple[Data, Specification]] = {}

    def follow() -> None:
        data = session.fit.data
        chosen = data.label
        if not data.is_example:
            while chosen in fixed or (chosen in own and own[chosen][0].name != data.name):
                chosen += " (another)"
            own[chosen] = data, session.fit.settings
            for stale in list(own)[:-_MOST_RECENT]:
                del own[stale]
        options = (*((text, name) for name, text in fixed.items()), *((name, name) for name in own))
        if selector.options != options:
            selector.options = options
        selector.value = chosen

    def choose(name: str) -> None:
        if name in own:
            session.change(own[name][0], **vars(own[name][1]))
        else:
            open_data(session, Data.named(name))

    session.observe(follow)
    return session.watch(selector, choose)
