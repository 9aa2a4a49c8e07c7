"""Mock NIRSpec prism spectra, made by blurring a sharp mock and its lines by hand."""

import numpy as np
from scipy.special import ndtr

import sfhwidgets as sfh
from support.gas import gas_light


def prism_mock(truth, redshift, *, seed=0, snr=20, sharper=1.0, **gas):
    """The spectrum, and the sharp mock that holds its truth and its hydrogen lines."""
    sharp = sfh.mock_spectrum(
        truth=truth, dust="birth-clouds", redshift=redshift, windows=[(920, 12500)], noise=False,
        resolving_power=1500, lines=["Hdelta", "Hgamma", "Hbeta", "Halpha"],
    )  # fmt: skip
    fine = np.geomspace(*sharp.wavelength.values[[0, -1]], 8000)
    light = np.interp(fine, sharp.wavelength, sharp.flux) + gas_light(sharp, fine, width=200, **gas)
    light *= np.gradient(fine)

    def power(at):
        return 30 + 17 * (at / 1e4 - 1.2) ** 2

    edges = [max(6000, 1000 * (1 + redshift))]
    while edges[-1] < min(53000, 12000 * (1 + redshift)):
        edges.append(edges[-1] * (1 + 1 / power(edges[-1]) / 2.2))
    edges = np.array(edges)[:, None]
    sigma = fine / power(fine) / 2.3548 / sharper
    flux = np.diff(ndtr((edges - fine) / sigma) @ light) / np.diff(edges[:, 0])
    centres = (edges[1:, 0] + edges[:-1, 0]) / 2
    error = np.full(flux.size, np.median(flux) / snr) * (centres / np.median(centres)) ** -1.5
    flux += error * np.random.default_rng(seed).normal(size=flux.size)
    place = {"redshift": redshift, "resolving_power": power(centres)}
    return sfh.spectrum_from_arrays(centres, flux, error, **place), sharp
