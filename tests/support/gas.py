"""Survey-like mocks with the emission lines of an H II region or an AGN."""

import numpy as np
from scipy.special import ndtr

import sfhwidgets as sfh

SURVEY = {"windows": [(3650, 7900)], "resolving_power": 4343, "redshift": 0.05, "snr": 25}
_BALMER = {"Halpha": 6564.6, "Hbeta": 4862.7, "Hgamma": 4341.7, "Hdelta": 4102.9}
# Vacuum Å, and flux over Hβ's: typed apart from the package's own list.
_WEAK = {
    3728.5: 3.0, 3751.2: 0.03, 3771.7: 0.04, 3799.0: 0.053, 3836.5: 0.073, 3869.9: 0.3,
    3890.0: 0.2, 3968.6: 0.09, 3971.2: 0.16, 4027.3: 0.02, 4069.7: 0.015, 4364.4: 0.04,
    4472.7: 0.04, 4687.0: 0.015, 5877.3: 0.11, 6302.0: 0.06, 6313.8: 0.015, 6680.0: 0.03,
    6718.3: 0.35, 6732.7: 0.25, 7067.7: 0.025, 7137.8: 0.08, 7322.0: 0.025, 7332.2: 0.02,
    7753.2: 0.02,
}  # fmt: skip


def with_gas(truth, *, seed=0, **gas):
    """A mock without lines, and the same with them and their mask."""
    clean = sfh.mock_spectrum(truth=truth, seed=seed, **SURVEY)
    exact = sfh.mock_spectrum(truth=truth, lines=list(_BALMER), **SURVEY | {"snr": 1e9})
    lined = clean.assign(flux=clean.flux + gas_light(exact, clean.wavelength.values, **gas))
    return clean, sfh.mask(lined, emission_lines=True)


def gas_light(mock, wavelength, *, nitrogen=0.2, oxygen=1.0, brighter=1.0, width=80.0):
    """`nitrogen` is [N II]/Hα and `oxygen` [O III]/Hβ.

    The Balmer lines are the mock's own, times `brighter`.
    """
    own = brighter * mock.line_flux.to_series()
    lines = {rest: own[name] for name, rest in _BALMER.items()}
    lines |= {rest: share * own["Hbeta"] for rest, share in _WEAK.items()}
    lines |= {6585.3: nitrogen * own["Halpha"], 6549.9: nitrogen * own["Halpha"] / 2.96}
    lines |= {5008.2: oxygen * own["Hbeta"], 4960.3: oxygen * own["Hbeta"] / 2.98}
    centre = np.array(list(lines))[:, None] * (1 + mock.attrs["redshift"])
    sigma = centre * width / 299792.458
    profiles = np.exp(-0.5 * ((wavelength - centre) / sigma) ** 2) / sigma
    return np.array(list(lines.values())) @ profiles / np.sqrt(2 * np.pi)


def at_resolution(truth, power, *, halpha_width=None, seed=0, snr=30, **gas):
    """A galaxy through an instrument of this R, blurred by hand; and the mock with its truth.

    With `halpha_width`, in Å, the lines are scaled to that, whatever its young stars give.
    """
    place = {"windows": [(3400, 8200)], "resolving_power": 6000, "redshift": 0.05, "noise": False}
    sharp = sfh.mock_spectrum(truth=truth, lines=list(_BALMER), **place)
    fine = sharp.wavelength.values
    if halpha_width is not None:
        continuum = np.median(sharp.flux.values[abs(fine / 1.05 - 6565) < 100]) * 1.05
        gas["brighter"] = halpha_width * continuum / sharp.line_flux.sel(line="Halpha").item()
    light = (sharp.flux.values + gas_light(sharp, fine, **gas)) * np.gradient(fine)
    edges = 1.05 * np.exp(np.arange(np.log(3600), np.log(7800), 0.4 / power))
    flux = np.diff(ndtr((edges[:, None] - fine) * (2.3548 * power / fine)) @ light) / np.diff(edges)
    error = np.full(flux.size, np.median(flux) / snr)
    flux += error * np.random.default_rng(seed).normal(size=flux.size)
    centres = (edges[1:] + edges[:-1]) / 2
    return sfh.spectrum_from_arrays(
        centres, flux, error, redshift=0.05, resolving_power=power
    ), sharp
