"""Opening a spectrum, and saying how to read it."""

import shutil
import tempfile
import weakref
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import ipywidgets as w
import xarray as xr

from sfhwidgets.inversion.recorded import has_line_limits
from sfhwidgets.spectra.examples import EXAMPLES
from sfhwidgets.spectra.line_mask import as_given
from sfhwidgets.spectra.readers.columns import parse_choice
from sfhwidgets.spectra.revise import is_auto
from sfhwidgets.widgets.choices import Data, Source
from sfhwidgets.widgets.context import Context
from sfhwidgets.widgets.controls.masks import window_selector
from sfhwidgets.widgets.parts import Closing, checkbox, classed, field, row, show

Opener = Callable[[Source, dict[str, Any], float | None], None]  # source, reading, binning

# Label, tooltip and parser of each box. An empty box leaves the matter to the file.
_BOXES: dict[str, tuple[str, str, Callable[[str], Any]]] = {
    "redshift": (
        "redshift",
        "The galaxy's redshift, or auto",
        lambda z: z if is_auto(z) else float(z.replace(",", ".")),
    ),
    "distance_mpc": ("D (Mpc)", "Luminosity distance; by default from the redshift", float),
    "snr": ("S/N", "Signal-to-noise ratio, in place of the file's errors", float),
    "binning": ("bin to R", "Bin the spectrum to this resolving power, such as 100", float),
    "foreground_ebv": ("Galactic E", "E(B−V) of the Milky Way in front of it", float),
    "wavelength_unit": ("λ unit", "Such as nm or um; by default the file's, or Å", str),
    "flux_unit": ("flux unit", "Such as 1e-17 erg/s/cm2/Angstrom, or uJy", str),
    "columns": ("columns", "Such as wavelength=0,flux=1,error=2", parse_choice),
}
MOCK = "mock"


def example_selector(context: Context, open_named: Callable[[str], None]) -> w.Dropdown:
    """The mock and the examples, and each other source that has been on screen."""
    fixed = {MOCK: "Mock: two bursts", **EXAMPLES}
    selector = field(w.Dropdown, "data", "example", "The spectrum to fit", 40)
    own: dict[str, Data] = {}

    def follow() -> None:
        data = context.fit.choices.data
        chosen = data.source.label
        if not data.source.is_example:
            chosen += " (yours)" * (chosen in fixed)
            own[chosen] = data
            for stale in list(own)[:-8]:
                del own[stale]
        options = (*((text, name) for name, text in fixed.items()), *((name, name) for name in own))
        if selector.options != options:
            selector.options = options
        selector.value = chosen

    def choose(name: str) -> None:
        context.state.change(data=own[name]) if name in own else open_named(name)

    context.redraw_callbacks.append(follow)
    return context.watch(selector, choose)


class DataControls(Closing):
    def __init__(self, context: Context, open_source: Opener) -> None:
        self._context, self._open_source = context, open_source
        self._uploads: Path | None = None
        self._refused: Source | None = None  # A file that other options may yet open.
        self._shown: Data | None = None
        self._boxes = {
            key: field(w.Text, label, key.replace("_", "-"), tooltip, 74)
            for key, (label, tooltip, _) in _BOXES.items()
        }
        tooltip = "A FITS or text spectrum, or a saved posterior"
        self._upload = w.FileUpload(tooltip=tooltip, icon="", layout={"width": "auto"})
        context.watch(classed(self._upload, "upload"), self._uploaded)
        self._path = field(w.Text, "path", "path", f"{tooltip}, on the kernel's machine", 32)
        self._lines = checkbox(
            "measure and fit H lines",
            "fit-lines",
            "Fit the Balmer lines, as data or as upper limits",
        )
        context.watch(self._lines, self._use_lines)
        context.watch(self._path, lambda _: self._forget_galaxy())
        self._path.on_msg(self._on_enter)
        self._retry = context.button(
            "Try that file again", "retry", "Open it with the values in these boxes",
            lambda: self._open(self._refused) if self._refused else None,
        )  # fmt: skip
        buttons = row(
            context.button("Open path", "open", "Open the file at that path", self._open_path),
            self._upload,
        )
        apply = context.button(
            "Apply", "apply", "Read the spectrum on screen again, with these values", self._apply
        )
        super().__init__(
            [
                self._path,
                buttons,
                *self._boxes.values(),
                apply,
                self._retry,
                window_selector(context),
                self._lines,
            ]
        )
        context.redraw_callbacks.append(self._follow)

    def _follow(self) -> None:
        fit = self._context.fit
        self._lines.value = "line" in fit.posterior.dims
        if fit.choices.data is not self._shown:
            self._shown, self._refused = fit.choices.data, None
            for key, box in self._boxes.items():
                box.value = self._applied(key)
                value = fit.posterior.attrs.get("rebinned_to" if key == "binning" else key)
                box.placeholder = f"{value:.5g}" if value is not None and value == value else ""
        show(self._retry, self._refused is not None)

    def _applied(self, key: str) -> str:
        data = self._context.fit.choices.data
        value = data.binning if key == "binning" else data.reading.get(key)
        if isinstance(value, dict):
            return ",".join(f"{role}={column}" for role, column in value.items())
        return "" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)

    def _typed(self, only_new: bool) -> tuple[dict[str, Any], float | None]:
        """The options in the boxes; with `only_new`, those that differ from the ones in use."""
        typed = {}
        for key, box in self._boxes.items():
            label, hint, parse = _BOXES[key]
            text = box.value.strip()
            if text and not (only_new and text == self._applied(key)):
                try:
                    typed[key] = parse(text.replace(",", ".") if parse is float else text)
                except ValueError:
                    wanted = "a number" if parse is float else hint.lower()
                    raise ValueError(f"The box '{label}' holds {text!r}: give {wanted}.") from None
        binning = typed.pop("binning", None)
        return typed, binning

    def _open(self, source: Source) -> None:
        self._refused = source
        # An example or a saved result is ready as it is: the last file's options are not for it.
        ready = source.is_example or source.label.endswith(".nc")
        self._open_source(source, *self._typed(only_new=ready))

    def _forget_galaxy(self) -> None:
        """Another file is coming. How to read it may stay; where the last galaxy lay may not."""
        for key in ("redshift", "distance_mpc", "foreground_ebv"):
            if self._boxes[key].value.strip() == self._applied(key):
                self._boxes[key].value = ""

    def _on_enter(self, _: w.Text, message: dict[str, str], buffers: Any) -> None:
        if message.get("event") == "submit":
            self._context.guard(self._open_path)

    def _open_path(self) -> None:
        if not (path := self._path.value.strip().strip("\"'")):
            raise ValueError("The path is empty: type one, or upload a file.")
        self._open(Source.named(path))

    def _uploaded(self, files: Any) -> None:
        if not files:
            return
        self._upload.value = ()  # So that the same file can be sent again, and is not held twice.
        if self._uploads is None:
            self._uploads = Path(tempfile.mkdtemp(prefix="sfhwidgets-"))
            self._clean_up = weakref.finalize(
                self, shutil.rmtree, self._uploads, ignore_errors=True
            )
        name = files[0]["name"].replace("\\", "/").rsplit("/", 1)[-1].strip(". ") or "upload"
        path = Path(tempfile.mkdtemp(dir=self._uploads)) / name
        path.write_bytes(files[0]["content"])
        self._forget_galaxy()
        self._open(Source(name, str(path), repr(name)))

    def _apply(self) -> None:
        data, (typed, binning) = self._context.fit.choices.data, self._typed(only_new=False)
        reading = {key: value for key, value in data.reading.items() if key not in _BOXES} | typed
        lines = data.lines
        if lines and (reading != data.reading or binning is None):
            lines = None  # They are void, or can be measured afresh.
        elif lines is None and binning is not None and reading == data.reading:
            lines = _measured_lines(self._context.fit.posterior)  # Binning would blend them.
        self._context.state.change(
            data=replace(data, reading=reading, binning=binning, lines=lines)
        )

    def _use_lines(self, wanted: bool) -> None:
        state, fit = self._context.state, self._context.fit
        data, options = fit.choices.data, fit.choices.options
        if "line" in as_given(fit.spectrum).dims or data.lines is not None:
            data = replace(data, lines=None if wanted else {})
        state.change(data=data, options=replace(options, use_lines="auto" if wanted else False))
        if wanted and "line" not in state.fit.posterior.dims:
            self._context.tell("No Balmer line can be measured in this spectrum.", doubtful=True)

    def close(self) -> None:
        if getattr(self, "_uploads", None) is not None:
            self._clean_up()
        super().close()


def _measured_lines(posterior: xr.Dataset) -> dict[str, tuple[float, float]] | None:
    """The lines that a fit measured, if it used them as data."""
    if "line_is_measured" not in posterior or has_line_limits(posterior):
        return None
    columns = (posterior[name].values.tolist() for name in ("line", "line_flux", "line_error"))
    return {name: (flux, error) for name, flux, error in zip(*columns, strict=True)}
