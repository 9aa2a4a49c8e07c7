"""The top of a panel: its title, what was read, and the help."""

import re
from collections.abc import Sequence
from html import escape

import ipywidgets as w
import numpy as np

from sfhwidgets.widgets.data import MOCK, MOCK_DUST
from sfhwidgets.widgets.export import Export
from sfhwidgets.widgets.parts import classed, row, show
from sfhwidgets.widgets.session import Session

_HELP = """
<p>The fit finds the star formation rate (SFR) at every age. A spectrum cannot settle all of that,
so a prior settles the rest. Rest the pointer on any control to see what it does.</p>
<p><b>σ</b> is how far the history may differ from the prior's mean: 2 allows a factor of e² ≈ 7.
<b>ξ</b> is the shortest span of log age over which it may change. A small ξ allows short bursts,
and leaves more to the prior.</p>
<p><b>The mean index I(u)</b> says who decides at each log age u: near 1 the data do, and near 0 the
prior does. Believe the history where I ≈ 1, and not where it is shaded. The red bars are the
bins of age that the data resolve; <i>All results</i> has their table.</p>
<ol><li>{first}</li><li>If the verdict shows a problem, press its button.</li>
<li>Press <i>Find smallest ξ</i>, or move ξ until I ≈ 1.</li><li><i>Export</i> the result.</li></ol>
"""
_REDSHIFTS = {
    "stated": "from the file",
    "missing": "assumed: none is given",
    "found": "found from the spectrum",
    "doubtful": "found, but not reliably",
}
_ERRORS = {"stated": "errors from the file", "snr": "errors set", "estimated": "errors estimated"}


def header(
    session: Session, controls: Sequence[w.Widget], first_step: str, describe_data: bool
) -> w.VBox:
    """`first_step` begins the help's list of what to do."""
    title, read = classed(w.HTML(), "title"), classed(w.HTML(), "read")
    words = classed(w.HTML(_HELP.format(first=first_step)), "help-text")
    show(words, False)
    show(read, describe_data)
    export = Export(session)
    helping = session.button(
        "Help", "help", "What σ, ξ and the mean index are, and what to do next",
        lambda: show(words, words.layout.display == "none"),
    )  # fmt: skip

    def follow() -> None:
        name = session.fit.posterior.attrs["name"] if describe_data else "Laboratory"
        title.value = f"<b>sfhwidgets</b> · {escape(name)}"
        read.value = escape(what_was_read(session)) if describe_data else ""

    session.observe(follow)
    bar = classed(row(title, *controls, export.button, helping), "header")
    return w.VBox([bar, read, export, words])


def what_was_read(session: Session) -> str:
    if session.refused is not None:
        return (
            f"{session.refused.label} is not open yet. ‘redshift’ and ‘Your data’ now apply to it."
        )
    data, spectrum = session.fit.data, session.fit.spectrum
    attrs, wavelength, facts = spectrum.attrs, spectrum.wavelength.values, []
    if data.is_example and data.label == MOCK:
        step = "Press Open… for your own spectrum."
        if session.fit.inversion.options.dust != MOCK_DUST:
            step = f"It was made with Calzetti's dust, and is fitted with another. {step}"
        return f"This is a mock galaxy, whose truth is known. {step}"

    def unit(what: str, key: str, usual: str) -> None:
        stated = attrs.get(f"source_{key}")
        if stated == "unstated":
            facts.append(f"{what} taken as {usual}")
        elif stated is not None:
            facts.append(f"{what} in {re.sub('(?i)angstroms?', 'Å', stated)}")

    if wavelength.size:
        facts.append(f"{wavelength.size} pixels, {wavelength[0]:.0f}–{wavelength[-1]:.0f} Å")
        unit("λ", "wavelength_unit", "Å")
        if attrs.get("source_medium") in ("air", "vacuum"):
            facts[-1] += f" ({attrs['source_medium']})"
        unit("flux", "flux_unit", "erg/s/cm²/Å" if attrs["calibrated"] else "normalised")
        snr = f"S/N {np.nanmedian(spectrum.flux.values / spectrum.error.values):.0f} a pixel"
        source = _ERRORS.get(attrs.get("error_source", ""))
        facts.append(f"{source}, {snr}" if source else snr)
    for dim in ("band", "line"):
        if count := spectrum.sizes.get(dim):
            facts.append(f"{count} {dim}{'s' if count > 1 else ''}")
    if "infrared" in spectrum.dims:
        facts.append("an infrared luminosity")
    source = attrs.get("redshift_source", "stated")
    given = source == "stated" and (
        "redshift" in data.reading or data.code is None or data.is_example
    )
    facts.append(f"z = {attrs['redshift']:.5g}, {'as given' if given else _REDSHIFTS[source]}")
    if np.isfinite(attrs["distance_mpc"]):
        facts.append(
            f"{attrs['distance_mpc']:.0f} Mpc"
            if attrs["distance_mpc"] > 10
            else f"{attrs['distance_mpc']:.2g} Mpc"
        )
    return f"Read: {' · '.join(facts)}"
