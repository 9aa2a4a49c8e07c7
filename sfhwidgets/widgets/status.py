"""The verdict, in plain words."""

from html import escape

import ipywidgets as w
import xarray as xr

from sfhwidgets.hydrogen import LINES
from sfhwidgets.inversion.recorded import free_names, has_line_limits
from sfhwidgets.inversion.verdict import Span, verdict
from sfhwidgets.reports.summaries import fit_quality, model_error, with_error
from sfhwidgets.widgets.parts import classed

# A remedy's argument in Python, and its control in the panel.
_CONTROLS = {
    "Try rescale_errors=True": "Try 'rescale errors', under Instrument and errors",
    "Try model_error=1": "Set the slider 'model error' to 1",
    "raise model_error": "raise the slider 'model error'",
    "set use_lines=False": "untick 'measure and fit H lines', under Your data",
    "Give redshift=": "Under Your data, set the redshift to ",
}


class Status(w.HTML):
    """Each change raises `data-revision`, and comes after the plots', so a test can wait on it."""

    def __init__(self) -> None:
        super().__init__()
        classed(self, "status")
        self._revision = 0

    def describe(
        self, posterior: xr.Dataset, tolerance: float, span: Span | None, news: str, doubtful: bool
    ) -> None:
        passes, sentences = verdict(posterior, tolerance, span)
        *flags, index = map(_naming_controls, sentences)
        headline = flags[0] if flags else news or index
        quality = " · ".join(fit_quality(posterior))
        if "velocity_dispersion" in free_names(posterior):
            found = (posterior[f"velocity_dispersion{suffix}"].item() for suffix in ("", "_std"))
            quality += f" · dispersion {with_error(*found)} km/s"
        remarks = [f'<div class="sfh-flag">{escape(flag)}</div>' for flag in flags[1:]]
        if flags:
            remarks.append(f"<div>{escape(news or index)}</div>")
        remarks.append(f"<div>Model error: {escape(model_error(posterior))}</div>")
        if "line" in posterior.dims and not has_line_limits(posterior):
            columns = (
                posterior[k].values for k in ("line", "line_flux", "line_error", "model_line_flux")
            )
            lines = " · ".join(
                f"<span>{LINES[name].symbol} {flux:.2e} against {model:.2e} "
                f"({(flux - model) / error:+.1f}σ)</span>"
                for name, flux, error, model in zip(*columns, strict=True)
            )
            remarks.append(f'<div class="sfh-lines">Observed against predicted: {lines}</div>')
        if notices := posterior.attrs["notices"].splitlines():
            listed = "".join(f"<div>{escape(notice)}</div>" for notice in notices)
            more = f" (and {len(notices) - 1} more)" * (len(notices) > 1)
            first = escape(notices[0][:90] + "…" * (len(notices[0]) > 90))
            remarks.append(f"<details><summary>{first}{more}</summary>{listed}</details>")
        kind = "sfh-passes" if passes and not doubtful else ""
        self._put(kind, f"<b>{escape(headline)}</b><br>{escape(quality)}", "".join(remarks))

    def complain(self, error: Exception) -> None:
        cause = str(error) if isinstance(error, ValueError | OSError) else f"Unexpected {error!r}"
        self._put(
            "sfh-error", f"<b>{escape(cause)}</b><br>The plots still show the last good fit.", ""
        )

    def _put(self, kind: str, headline: str, remarks: str) -> None:
        self._revision += 1
        self.value = (
            f'<div class="sfh-verdict {kind}" role="status" data-revision="{self._revision}">'
            f'{headline}</div><div class="sfh-remarks">{remarks}</div>'
        )


def _naming_controls(sentence: str) -> str:
    for argument, control in _CONTROLS.items():
        sentence = sentence.replace(argument, control)
    return sentence
