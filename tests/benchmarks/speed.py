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
        prepared, inversion = timed(lambda mock=mock: prepare(mock, HISTORY_AND_REDDENING), 1)
        theirs_prepared, rival = timed(lambda mock=mock: Ppxf(mock, by_light=True), 1)
        cold = timed(lambda inversion=inversion: inversion.solve(HISTORY_AND_REDDENING))[0]
        theirs = timed(lambda rival=rival: rival.fit(100), 3)[0]
        rows.append(
            (cold, slider_step(inversion, HISTORY_AND_REDDENING), theirs, prepared, theirs_prepared)
        )
    cold, warm, theirs, prepared, theirs_prepared = 1e3 * np.median(rows, axis=0)
    report(
        "2900 pixels, preparation", f"{prepared:.0f} ms; pPXF's templates {theirs_prepared:.0f} ms"
    )
    report("cold solve", f"{cold:.1f} ms; pPXF {theirs:.0f} ms: {theirs / cold:.1f}×", "10×")
    report("re-solve after a slider step", f"{warm:.1f} ms: {theirs / warm:.1f}×", "20×")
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


def prepare(spectrum, priors):
    """An inversion, with the tables that its first solve makes."""
    inversion = sfh.Inversion(spectrum)
    problem = inversion.problem(priors)
    problem.at(np.zeros(problem.size))
    return inversion


def survey_spectra():
    for name in SDSS:
        spectrum = sfh.read_spectrum(REAL_DATA / name)
        prepared, inversion = timed(lambda spectrum=spectrum: prepare(spectrum, {}), 3)
        print(f"  {name}, prepared in {1e3 * prepared:.0f} ms")
        fixed = {"metallicity": sfh.Prior(mean=0.02, sigma=0)}
        for label, priors, grid in (
            ("Z(t)", {}, (0.004, 0.008, 0.02, 0.05)),
            ("one Z", fixed, (0.02,)),
        ):
            ours, fit = timed(lambda inversion=inversion, priors=priors: inversion.solve(priors), 3)
            rival = Ppxf(spectrum, grid, by_light=True)
            theirs, other = timed(lambda rival=rival: rival.fit(100, moments=2, mdegree=8), 1)
            report(
                f"  {label}: kinematics, dust, calibration",
                f"{1e3 * ours:.0f} ms, {int(fit.iterations)} iterations; "
                f"pPXF {1e3 * theirs:.0f} ms: {theirs / ours:.1f}×; "
                f"σ {float(fit.velocity_dispersion):.0f} and {other.sol[1]:.0f} km/s",
                "faster; 30 iterations",
            )
        report("  re-solve after a slider step", f"{1e3 * slider_step(inversion, {}):.0f} ms")


def scaling():
    costs = []
    for power in (450, 4500):
        mock = sfh.mock_spectrum(windows=[(3700, 7200)], resolving_power=power)
        # The same unknowns at both sizes, whatever the defaults would choose.
        priors = HISTORY_AND_REDDENING | {"ebv": sfh.Prior(xi=1.5), "metallicity": sfh.Prior()}
        tracemalloc.start()
        fit = sfh.invert(mock, priors=priors)
        memory = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        seconds = timed(lambda mock=mock, priors=priors: sfh.invert(mock, priors=priors))[0]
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
