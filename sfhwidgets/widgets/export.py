"""Taking the fit away."""

import base64
import io
import tempfile
import zipfile
from pathlib import Path

import ipywidgets as w
import xarray as xr

from sfhwidgets.analysis.gas_lines import has_gas
from sfhwidgets.files import storage
from sfhwidgets.files.formats import kind_of
from sfhwidgets.files.tables import main_table
from sfhwidgets.reports import tables
from sfhwidgets.reports.summaries import summary
from sfhwidgets.widgets import code
from sfhwidgets.widgets.parts import classed, show
from sfhwidgets.widgets.session import Session


class Export(w.HTML):
    """Links to the files of the fit on screen. They go when it changes, or is shown otherwise."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        show(classed(self, "downloads"), False)
        self._session, self._made_at = session, -1
        tooltip = "The posterior, tables, a figure, and the Python that repeats the fit"
        self.button = session.button("Export", "export", tooltip, self._prepare)
        session.observe(self._follow)

    def _follow(self) -> None:
        if self._made_at != self._session.revision:
            self.value = ""
            show(self, False)

    def _prepare(self) -> None:
        session = self._session
        self.value, self._made_at = "Making the files…", session.revision
        show(self, True)
        session.settle()
        stem, files = code.file_stem(session.fit.posterior), _files(session)
        with zipfile.ZipFile(archive := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as bundle:
            for ending, content in files.values():
                bundle.writestr(stem + ending, content)
        links = (
            f'<a download="{stem}{ending}" href="data:application/octet-stream;base64,'
            f'{base64.b64encode(content).decode()}">{what} (.{ending.split(".")[1]})</a>'
            for what, (ending, content) in {
                "everything": (".zip", archive.getvalue()),
                **files,
            }.items()
        )
        self.value = f"Download {' '.join(links)}"


def _files(session: Session) -> dict[str, tuple[str, bytes]]:
    """What each file is, the end of its name, and its content."""
    from sfhwidgets.reports.figures import figure

    posterior = session.as_shown(session.fit.posterior)
    figure(posterior, samples=session.samples).savefig(pdf := io.BytesIO(), format="pdf")
    listed = {
        "summary": ("-summary.csv", tables.summary_table(posterior)),
        "history": (".csv", main_table(posterior)),
        "resolved bins": ("-resolved.csv", tables.binned_table(posterior)),
    }
    if posterior.wavelength.size:
        listed["model spectrum"] = ("-spectrum.csv", tables.model_table(posterior))
    for dim in ("band", "line"):
        if dim in posterior.dims:
            listed[f"{dim}s"] = (f"-{dim}s.csv", tables.measurements_table(posterior, dim))
    if has_gas(posterior):
        listed["gas"] = ("-gas.csv", tables.gas_table(posterior))
    files = {
        "posterior": _saved(".nc", posterior),
        "figure": (".pdf", pdf.getvalue()),
        "report": (".txt", f"{summary(posterior)}\n".encode()),
        **{what: _saved(ending, table) for what, (ending, table) in listed.items()},
        "Python": (".py", code.script(session.fit, session.truth).encode()),
    }
    if (maps := session.maps) is not None:
        files["maps"] = _saved("-maps.fits", maps)
        files["all bins"] = _saved("-bins.nc", maps)
    return files


def _saved(ending: str, result: xr.Dataset) -> tuple[str, bytes]:
    save = storage.save_table if kind_of(result) == "table" else storage.save
    with tempfile.TemporaryDirectory() as folder:
        save(result, path := Path(folder) / f"result{ending}")
        return ending, path.read_bytes()
