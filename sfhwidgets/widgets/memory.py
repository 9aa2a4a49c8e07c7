"""Bringing the app back as it was left. Each reload of its page starts a new kernel."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from sfhwidgets.fit.recorded import given_priors
from sfhwidgets.fit.specification import Specification
from sfhwidgets.widgets import cubes
from sfhwidgets.widgets.data import Data
from sfhwidgets.widgets.opening import saved_posterior
from sfhwidgets.widgets.session import Session

_TABLES = ("lines", "bands")
_PLAIN = (
    "label",
    "code",
    "place",
    "reading",
    "masks",
    "binning",
    "band_unit",
    "infrared",
    "target_snr",
)


def remember(session: Session, path: Path) -> None:
    """From now on, keep the data's name, the settings and the view in this file."""
    kept = session.fit.settings, session.saved_view

    def follow() -> None:
        nonlocal kept
        fit, view = session.fit, session.saved_view
        if fit.settings is kept[0] and view == kept[1]:
            return
        kept = fit.settings, view
        # The posterior has the priors as numbers, where a preset's may be functions.
        chosen = fit.inversion.given(fit.settings.priors)
        plain = {n: p for n, p in chosen.items() if not (callable(p.mean) or callable(p.sigma))}
        priors = fit.preset or plain | given_priors(fit.posterior)
        settings = replace(fit.settings, priors=priors).to_plain()
        text = json.dumps({"data": _plain(fit.data), "settings": settings, "view": view})
        try:
            (draft := path.with_suffix(".draft")).write_text(text, encoding="utf-8")
            draft.replace(path)
        except OSError:
            pass  # A full disk must not stop the panel; the last whole state stays.

    session.observe(follow)


def recall(session: Session, path: Path) -> None:
    saved = json.loads(path.read_text(encoding="utf-8"))
    data = _data(saved["data"])
    session.change(data, saved_posterior(data), **vars(Specification.from_plain(saved["settings"])))
    session.restore_view(saved["view"])


def _plain(data: Data) -> dict[str, Any]:
    plain = {key: getattr(data, key) for key in ("name", *_PLAIN, *_TABLES)}
    paths = {key: str(plain[key]) for key in _TABLES if isinstance(plain[key], Path)}
    return plain | paths | {"catalogue": data.catalogue and _plain(data.catalogue)}


def _data(plain: dict[str, Any]) -> Data:
    fields = {key: plain[key] for key in (*_PLAIN, *_TABLES)}
    fields |= {key: Path(plain[key]) for key in _TABLES if isinstance(plain[key], str)}
    whole = plain["catalogue"] and _data(plain["catalogue"])
    if whole and cubes.is_whole_cube(whole):
        first = cubes.first_bin(whole, Specification())[0]
        return replace(cubes.another_bin(first, plain["place"]), **fields)
    return replace(Data.named(plain["name"]), catalogue=whole, **fields)
