"""The verdict, in plain words, with a button for its remedy."""

from html import escape

import ipywidgets as w
import xarray as xr

from sfhwidgets.basics.messages import as_message, messages_in
from sfhwidgets.fit.verdict import verdict
from sfhwidgets.reports.summaries import fit_quality, model_error
from sfhwidgets.widgets.parts import classed, show
from sfhwidgets.widgets.remedies import Remedy, remedy
from sfhwidgets.widgets.session import Session
from sfhwidgets.widgets.words import in_panel_words


class Status(w.VBox):
    """Each action raises `data-revision`, after the plots have changed: a test can wait on it."""

    def __init__(self, session: Session, panel: w.Widget) -> None:
        self._session, self._panel = session, panel
        self._remedy: Remedy | None = None
        self._verdict, self._remarks = w.HTML(layout={"flex": "1 1 0"}), w.HTML()
        self._button = session.button(
            "", "remedy", "Do what the verdict advises",
            lambda: self._remedy and self._remedy.action(), button_style="primary",
        )  # fmt: skip
        super().__init__([classed(w.HBox([self._verdict, self._button]), "banner"), self._remarks])
        classed(self, "status")

    def follow(self) -> None:
        session, posterior = self._session, self._session.fit.posterior
        self._remedy = remedy(session, self._panel)
        self._button.description = self._remedy.label if self._remedy else ""
        show(self._button, self._remedy is not None)
        if (error := session.error) is not None:
            is_expected = isinstance(error, ValueError | OSError)
            cause = as_message(error) if is_expected else f"Unexpected {error!r}"
            return self._put("sfh-error", cause, "The plots still show the last good fit.", [])
        judged = verdict(posterior, session.tolerance, session.usable_span)
        said = [words for words in (session.news, *judged.history) if words]
        headline = judged.cautions[0] if judged.cautions else said.pop(0)
        remarks = [f'<div class="sfh-flag">{_html(flag)}</div>' for flag in judged.cautions[1:]]
        kind = "sfh-passes" if judged.passes and not session.doubtful else ""
        quality = " · ".join([*fit_quality(posterior), f"model error: {model_error(posterior)}"])
        remarks += [f"<div>{escape(quality)}</div>", _notices(posterior)]
        self._put(kind, headline, " ".join(said), remarks)

    def _put(self, kind: str, headline: str, detail: str, remarks: list[str]) -> None:
        self._remarks.value = f'<div class="sfh-remarks">{"".join(remarks)}</div>'
        self._verdict.value = (
            f'<div class="sfh-verdict {kind}" role="status" '
            f'data-revision="{self._session.revision}">'
            f"<b>{_html(headline)}</b><br><small>{escape(detail)}</small></div>"
        )


def _html(message: str) -> str:
    return escape(in_panel_words(message))


def _notices(posterior: xr.Dataset) -> str:
    notices = [in_panel_words(notice) for notice in messages_in(posterior.attrs)]
    if not notices:
        return ""
    listed = "".join(f"<div>{escape(notice)}</div>" for notice in notices)
    first = notices[0] if len(notices[0]) <= 110 else f"{notices[0][:110]}…"
    more = f" (and {len(notices) - 1} more)" if notices[1:] else ""
    return f"<details><summary>{escape(first)}{more}</summary>{listed}</details>"
