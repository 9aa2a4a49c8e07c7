"""Fitting one object, wherever that happens, and keeping the result for a later run."""

import hashlib
import json
from pathlib import Path

from sfhwidgets.analysis.stack import Digest, digest, failure
from sfhwidgets.batch.catalogue import Entry
from sfhwidgets.batch.recipe import Recipe
from sfhwidgets.notices import silenced
from sfhwidgets.spectra.read import read_spectrum
from sfhwidgets.storage import replacing
from sfhwidgets.version import __version__


def fit_entry(row: int, entry: Entry, recipe: str, checkpoint: Path | None) -> tuple[int, Digest]:
    """The digest of one fit, or of its failure. A failure is not kept, so it is tried again."""
    if entry.problem:
        return row, failure(entry.problem)
    try:
        kept = None if checkpoint is None else _place(entry, recipe, checkpoint)
        if kept is not None and (earlier := _read(kept)):
            return row, earlier | {"reused": True}
        with silenced():
            fit = digest(Recipe.from_json(recipe).fit(read_spectrum(entry.path, **entry.options)))
        if entry.blank_redshift and fit["redshift"] == 0:
            raise ValueError("Neither its row nor its file has a redshift: give one, if only 0.")
    except (ValueError, OSError) as error:
        return row, failure(error)
    except Exception as error:  # One strange file must not end a night's run.
        return row, failure(f"Unexpected {type(error).__name__}: {error}")
    # The worker writes it, so that a fit is safe as soon as it is done; but not if the file
    # changed under it.
    if kept is not None and kept == _place(entry, recipe, kept.parent):
        with replacing(kept) as scratch:
            scratch.write_text(json.dumps(fit), encoding="utf-8")
    return row, fit


def _place(entry: Entry, recipe: str, checkpoint: Path) -> Path | None:
    """A file named for everything that the fit depends on."""
    if not (path := Path(entry.path)).is_file():
        return None
    with path.open("rb") as file:
        key = hashlib.file_digest(file, "sha256")
    key.update(
        json.dumps(
            [path.name, entry.options, entry.blank_redshift, recipe, __version__], sort_keys=True
        ).encode()
    )
    return checkpoint / f"{key.hexdigest()[:40]}.json"


def _read(kept: Path) -> Digest | None:
    try:
        return json.loads(kept.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
