"""The memory for a whole MUSE cube, the time for a bin, and the recovery of the mock cube."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from astropy.io import fits
from support import cubes, galaxies

import sfhwidgets as sfh
from benchmarks.common import AS_MADE, report, timed
from sfhwidgets.cubes.bins import binned

_SHAPE = (3681, 320, 320)
_SCRIPT = """
import resource, sys, time, sfhwidgets as sfh
from sfhwidgets.cubes.bins import binned
began = time.perf_counter()
bins = binned(sfh.read_cube(sys.argv[1], redshift=0.03))
seconds = time.perf_counter() - began
sfh.invert_cube(bins.isel(bin=slice(3)), workers=1, progress=False)
print(bins.bin.size, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def write_muse(path):
    """An exponential disc, with S/N 30 at its centre."""
    rng, radius = np.random.default_rng(0), np.hypot(*np.mgrid[-160:160, -160:160])
    disc, noise = 30 * np.exp(-radius / 35), rng.normal(size=(50, *_SHAPE[1:]))
    fits.PrimaryHDU(header=fits.Header({"INSTRUME": "MUSE"})).writeto(path)
    for name in ("DATA", "STAT"):
        header = fits.ImageHDU(np.zeros((1, 1, 1), "f4"), name=name).header
        header.update(cubes.linear(4750, kind="AWAV"), BUNIT="10**(-20)*erg/s/cm**2/Angstrom")
        header.update(NAXIS1=_SHAPE[2], NAXIS2=_SHAPE[1], NAXIS3=_SHAPE[0])
        with fits.StreamingHDU(str(path), header) as stream:
            for _ in range(_SHAPE[0]):
                plane = disc + np.roll(noise[rng.integers(50)], rng.integers(99999))
                stream.write((plane if name == "DATA" else np.ones_like(disc)).astype("f4"))


def memory():
    with tempfile.TemporaryDirectory() as folder:
        write_muse(path := Path(folder) / "muse.fits")
        # Through a shell of its own, or the child would inherit this process's peak.
        command = ["sh", "-c", '"$@"; true', "sh", sys.executable, "-Wignore", "-c", _SCRIPT, path]
        count, seconds, peak = map(float, subprocess.check_output(command).split())
        peak /= 1e6 if sys.platform == "darwin" else 1e3
        said = f"{count:.0f} bins in {seconds:.0f} s; {peak:.0f} MB with their first fits"
        report(f"a MUSE cube of {path.stat().st_size / 1e9:.1f} GB", said)


def time_for_a_bin():
    for name in ("mock-cube", "sami-230776"):
        bins, ratios = binned(sfh.load_example(name)), []
        for first in range(0, 40, 10):
            some = bins.isel(bin=slice(first, first + 10))
            spectra = [sfh.read_spectrum(some, row=row) for row in range(10)]
            alone = timed(lambda s=spectra: [sfh.invert(one) for one in s], 3)[0]
            together = timed(lambda s=some: sfh.invert_cube(s, workers=1, progress=False), 3)[0]
            ratios.append((together / 10, together / alone))
        seconds, ratio = np.median(ratios, axis=0)
        report(f"a bin of {name}", f"{seconds:.2f} s: {ratio:.2f}× a lone invert")


def recovery():
    cube = sfh.load_example("mock-cube")
    maps = sfh.invert_cube(cube, progress=False, use_lines=False, **AS_MADE)
    for name in ("velocity", "log_age_light", "log_metallicity_light", "a_v"):
        miss = maps[name].values - cubes.true_in_bins(cube, maps, name)
        pulls = miss / maps[f"{name}_std"].values
        said = f"mean {miss.mean():+.2f}, rms {galaxies.rms(miss):.2f}: {galaxies.rms(pulls):.2f}σ"
        report(f"{maps.bin.size} bins of the mock, {name}", said)


def main():
    memory()
    time_for_a_bin()
    recovery()
