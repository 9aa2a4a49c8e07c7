"""The search for a redshift, against the surveys' pipelines, on faint galaxies and on noise."""

import numpy as np
from support import galaxies, redshifts
from support.data import REAL_DATA

import sfhwidgets as sfh
from benchmarks.common import on_all_cores, report, timed

NOISE_TRIALS, FAINT_TRIALS = 900, 66


def faint(snr, seed):
    galaxy, stretch = galaxies.survey_galaxies()[seed % 11], (1, 1.5, 3)[seed % 3]
    search = sfh.find_redshift(redshifts.fainter(galaxy, snr, seed, stretch))
    off = redshifts.velocity_off(search, (1 + galaxy.redshift) * stretch - 1)
    error = 299792.458 * search.redshift_std.item() / (1 + search.redshift.item())
    return bool(search.reliable), abs(off) < 500, off / error


def main():
    spectra = [*galaxies.survey_galaxies(), *(s for group in galaxies.repeats() for s in group)]
    spectra.append(sfh.read_spectrum(next(REAL_DATA.glob("surveys/G12*"))))
    spectra.append(sfh.read_spectrum(next(REAL_DATA.glob("surveys/coadd*")), redshift=0.3687))
    off = np.array([redshifts.velocity_off(sfh.find_redshift(s), s.redshift) for s in spectra])
    report(
        f"{off.size} survey spectra, km/s",
        f"rms {galaxies.rms(off):.0f}, worst {abs(off).max():.0f}",
    )
    prism = sfh.find_redshift(sfh.read_spectrum(next(REAL_DATA.glob("surveys/rubies*"))))
    report("the JWST prism, published at 3.548", sfh.summary(prism))
    search, fit = (timed(lambda f=f: f(spectra[0]))[0] for f in (sfh.find_redshift, sfh.invert))
    report("time on SDSS, over that of invert", f"{search / fit:.2f} ({search:.2f} s)")
    for snr in (1, 2, 3):
        reliable, right, pull = np.transpose(
            on_all_cores(faint, [(snr, i) for i in range(FAINT_TRIALS)])
        )
        report(
            f"{FAINT_TRIALS} galaxies at S/N {snr} a pixel",
            f"{right.sum():.0f} right, {reliable.sum():.0f} reliable, {(reliable > right).sum()} "
            f"reliable but wrong; the right are off by {galaxies.rms(pull[right > 0]):.1f}σ rms",
        )
    passed = on_all_cores(
        lambda seed: bool(sfh.find_redshift(redshifts.noise(seed)).reliable), range(NOISE_TRIALS)
    )
    report(f"{NOISE_TRIALS} spectra of noise", f"{sum(passed)} reliable {np.flatnonzero(passed)}")
