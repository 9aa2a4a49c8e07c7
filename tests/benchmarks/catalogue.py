"""A hundred SDSS-size spectra, on one worker and on two."""

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
from astropy.io import fits
from support.data import REAL_DATA, SDSS

import sfhwidgets as sfh
from benchmarks.common import report, timed

COUNT = 100


def write_spectra(folder):
    """The two SDSS files in turn, each time with further noise."""
    rng, paths = np.random.default_rng(0), []
    for i in range(COUNT):
        with fits.open(REAL_DATA / list(SDSS)[i % 2], memmap=False) as hdus:
            coadd = hdus["COADD"].data
            coadd["flux"] += rng.normal(size=len(coadd)) / np.sqrt(np.maximum(coadd["ivar"], 1e-3))
            coadd["ivar"] /= 2
            paths.append(folder / f"spec-{i}.fits")
            fits.HDUList(hdus[:3]).writeto(paths[-1], output_verify="ignore")
    return paths


def main():
    with tempfile.TemporaryDirectory() as folder:
        paths, seconds = write_spectra(Path(folder)), {}
        for workers in (1, 2):
            seconds[workers], results = timed(
                lambda n=workers: sfh.invert_many(paths, workers=n, progress=False), 1
            )
            report(
                f"{workers} worker(s)",
                f"{seconds[workers]:.0f} s, {int(results.converged.sum())} converged",
            )
        report("two against one", f"{seconds[1] / seconds[2]:.2f}×")
        peaks = []
        for count in (25, COUNT):
            tracemalloc.start()
            sfh.invert_many(paths[:count], workers=1, progress=False)
            peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
            tracemalloc.stop()
        report(
            "peak memory for 25 and for 100 spectra",
            f"{peaks[0]:.0f} and {peaks[1]:.0f} MB",
        )
