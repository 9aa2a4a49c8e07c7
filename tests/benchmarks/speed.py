"""Time and memory, against pPXF and against the number of pixels."""

import subprocess
import sys
import tracemalloc
from functools import partial
from itertools import cycle

import numpy as np
from support.data import SURVEY_SPECTRA

import sfhwidgets as sfh
from benchmarks.common import AS_MADE, HISTORY_AND_REDDENING, Ppxf, optical_mock, report, timed
from sfhwidgets.analysis.mocks import HISTORIES


def slider_step(inversion, priors):
    """The median time of a re-solve after ξ moves by 0.05, five of the slider's own steps."""
    state = {"fit": inversion.solve(priors)}
    steps = cycle([0.55, 0.6, 0.65, 0.6, 0.55, 0.5, 0.45, 0.4, 0.45, 0.5])

    def move():
        state["fit"] = inversion.solve(
            priors | {"alpha": sfh.Prior(xi=next(steps))}, start=state["fit"]
        )

    return timed(move, 20)[0]


def spread(ratios):
    return f"{np.median(ratios):.3g}× (from {np.min(ratios):.3g} to {np.max(ratios):.3g})"


def history_and_reddening():
    """Fixed kinematics, one Z and no model error, on both sides."""
    rows = []
    for seed, name in enumerate(HISTORIES):
        mock = optical_mock(name, 0.15, seed)
        cold = timed(
            lambda mock=mock: sfh.invert(mock, priors=HISTORY_AND_REDDENING, **AS_MADE), 3
        )[0]
        theirs = timed(lambda mock=mock: Ppxf(mock, by_light=True).fit(100), 3)[0]
        rows.append(
            (cold, slider_step(sfh.Inversion(mock, **AS_MADE), HISTORY_AND_REDDENING), theirs)
        )
    cold, warm, theirs = 1e3 * np.transpose(rows)
    report("pPXF on 2900 pixels", f"{np.median(theirs):.0f} ms")
    report("  invert", f"{np.median(cold):.0f} ms: {spread(theirs / cold)} as fast")
    report("  a slider step", f"{np.median(warm):.1f} ms: {spread(theirs / warm)} as fast")


def survey_spectra():
    """Our defaults, against pPXF with four Z, kinematics and a polynomial. Both prepare anew."""
    rows = []
    for path in SURVEY_SPECTRA:
        spectrum = sfh.read_spectrum(path)

        def rival(spectrum=spectrum):
            prepared = Ppxf(spectrum, (0.004, 0.008, 0.02, 0.04), by_light=True)
            return prepared.fit(100, moments=2, mdegree=8, reddening=None)

        theirs = timed(rival, 3)[0]
        cold, posterior = timed(lambda spectrum=spectrum: sfh.invert(spectrum), 3)
        step = slider_step(sfh.Inversion(spectrum), {})
        scan = timed(lambda spectrum=spectrum: sfh.scan_xi(spectrum), 3)[0]
        rows.append((theirs, cold, step, scan))
        report(path.name, " ".join(f"{t:.3g}" for t in rows[-1]) + " s")
        if path in SURVEY_SPECTRA[::4]:
            seconds, draws = timed(partial(sfh.sample, posterior, progress=False), 1)
            report("  sample", f"{seconds:.0f} s, for {draws.ess:.0f} effective draws or more")
    theirs, *ours = np.transpose(rows)
    report("pPXF", f"{np.median(theirs):.2g} s")
    for label, times in zip(("invert", "a slider step", "scan_xi"), ours, strict=True):
        report(f"  {label}", f"{np.median(times):.2g} s: {spread(theirs / times)} as fast")


def scaling():
    costs = []
    for power in (450, 4500):
        mock = sfh.mock_spectrum(windows=[(3700, 7200)], resolving_power=power)
        # The same unknowns at both sizes, whatever the defaults would choose.
        priors = HISTORY_AND_REDDENING | {"ebv": sfh.Prior(xi=1.5), "metallicity": sfh.Prior()}

        def work(mock=mock, priors=priors):
            inversion = sfh.Inversion(mock, dust="calzetti", model_error=1)
            slid = priors | {"alpha": sfh.Prior(xi=0.6)}
            return inversion.solve(slid, start=inversion.solve(priors))

        tracemalloc.start()
        fit = work()
        memory = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        costs.append((fit.wavelength.size, timed(work)[0], memory))
    pixels, seconds, memory = np.divide(costs[1], costs[0])
    report(
        f"a fit and a slider step, {pixels:.1f}× the {costs[0][0]} pixels",
        f"{seconds:.1f}× the time, {memory:.1f}× the memory",
    )
    script = (
        "import resource, sys, sfhwidgets as sfh; s = sfh.read_spectrum(sys.argv[1]);"
        "sfh.scan_xi(s); sfh.sample(sfh.invert(s), draws=20, progress=False);"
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
        SURVEY_SPECTRA[0],
    ]
    peak = int(subprocess.check_output(command)) / (1e6 if sys.platform == "darwin" else 1e3)
    report("a process that fits, scans and samples an SDSS spectrum", f"{peak:.0f} MB")


def command():
    def cost(*arguments):
        line = [sys.executable, *arguments]
        return timed(lambda: subprocess.run(line, check=True, stdout=subprocess.DEVNULL), 3)[0]

    usual = cost("-c", "import xarray, scipy.linalg, astropy.io.fits, netCDF4")
    for flags in ((), ("--compare-bases",)):
        times = np.array(
            [cost("-m", "sfhwidgets", "invert", p, *flags) for p in SURVEY_SPECTRA[:5]]
        )
        report(
            " ".join(["sfhwidgets invert", *flags]),
            f"{np.median(times):.1f} s: {spread(times / usual)} as long as the usual imports",
        )


def main():
    history_and_reddening()
    survey_spectra()
    scaling()
    command()
