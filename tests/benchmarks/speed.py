"""Time and memory, against pPXF and against the number of pixels."""

import subprocess
import sys
import tracemalloc
from itertools import cycle

import numpy as np
from support.data import REAL_DATA, SDSS

import sfhwidgets as sfh
from benchmarks.common import HISTORY_AND_REDDENING, Ppxf, optical_mock, report, timed
from sfhwidgets.mocks import HISTORIES


def slider_step(inversion, priors):
    """The median time of a re-solve after ξ moves by 0.05, five of the slider's own steps."""
    state = {"fit": inversion.solve(priors)}
    steps = cycle([0.55, 0.6, 0.65, 0.6, 0.55, 0.5, 0.45, 0.4, 0.45, 0.5])

    def move():
        state["fit"] = inversion.solve(
            priors | {"alpha": sfh.Prior(xi=next(steps))}, start=state["fit"]
        )

    return timed(move, 20)[0]


def history_and_reddening():
    rows = []
    for seed, name in enumerate(HISTORIES):
        mock = optical_mock(name, 0.15, seed)
        cold = timed(lambda mock=mock: sfh.invert(mock, priors=HISTORY_AND_REDDENING), 3)[0]
        theirs = timed(lambda mock=mock: Ppxf(mock, by_light=True).fit(100), 3)[0]
        rows.append((cold, slider_step(sfh.Inversion(mock), HISTORY_AND_REDDENING), theirs))
    cold, warm, theirs = 1e3 * np.median(rows, axis=0)
    report(
        "2900 pixels, with preparation",
        f"{cold:.0f} ms; pPXF {theirs:.0f} ms: {theirs / cold:.1f}×",
    )
    report("re-solve after a slider step", f"{warm:.1f} ms: {theirs / warm:.1f}×")
    paper = sfh.Inversion(sfh.mock_spectrum())
    for label, priors in (
        ("the same unknowns", HISTORY_AND_REDDENING),
        ("E(B−V)(t) and Z(t) too", {}),
    ):
        report(
            f"re-solve at 267 pixels, {label}",
            f"{1e3 * slider_step(paper, priors):.1f} ms",
            "about 5 ms",
        )


def survey_spectra():
    """Our defaults, against pPXF with four Z, kinematics and a polynomial. Both prepare anew."""
    for name in SDSS:
        spectrum = sfh.read_spectrum(REAL_DATA / name)

        def rival(spectrum=spectrum):
            prepared = Ppxf(spectrum, (0.004, 0.008, 0.02, 0.04), by_light=True)
            return prepared.fit(100, moments=2, mdegree=8, reddening=None)

        ours, theirs = (
            timed(lambda spectrum=spectrum: sfh.invert(spectrum), 3)[0],
            timed(rival, 3)[0],
        )
        report(name, f"{1e3 * ours:.0f} ms; pPXF {1e3 * theirs:.0f} ms: {theirs / ours:.1f}×")
        step = slider_step(sfh.Inversion(spectrum), {})
        report("  re-solve after a slider step", f"{1e3 * step:.0f} ms: {theirs / step:.0f}×")


def scaling():
    costs = []
    for power in (450, 4500):
        mock = sfh.mock_spectrum(windows=[(3700, 7200)], resolving_power=power)
        # The same unknowns at both sizes, whatever the defaults would choose.
        priors = HISTORY_AND_REDDENING | {"ebv": sfh.Prior(xi=1.5), "metallicity": sfh.Prior()}
        tracemalloc.start()
        fit = sfh.invert(mock, priors=priors, model_error=1)
        memory = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        seconds = timed(
            lambda mock=mock, priors=priors: sfh.invert(mock, priors=priors, model_error=1)
        )[0]
        costs.append((fit.wavelength.size, seconds, memory))
    pixels, seconds, memory = np.divide(costs[1], costs[0])
    report(
        f"{pixels:.0f}× the pixels",
        f"{seconds:.1f}× the time, {memory:.1f}× the memory",
        "12× each",
    )
    script = (
        "import resource, sys, sfhwidgets as sfh; sfh.invert(sfh.read_spectrum(sys.argv[1]));"
        "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    )
    # Through a shell of its own, or the child would inherit this process's peak.
    command = [
        "sh",
        "-c",
        '"$@"; :',
        "sh",
        sys.executable,
        "-Wignore",
        "-c",
        script,
        REAL_DATA / next(iter(SDSS)),
    ]
    peak = int(subprocess.check_output(command)) / (1e6 if sys.platform == "darwin" else 1e3)
    report("an SDSS fit, the whole process", f"{peak:.0f} MB", "500 MB")


def imports():
    def cost(statement):
        return timed(lambda: subprocess.run([sys.executable, "-c", statement], check=True))[0]

    usual = cost("import xarray")
    for statement in ("import sfhwidgets", "from sfhwidgets import invert"):
        report(statement, f"{cost(statement) / usual:.2f}× import xarray")


def main():
    history_and_reddening()
    survey_spectra()
    scaling()
    imports()
