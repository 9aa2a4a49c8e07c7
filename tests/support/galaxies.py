"""The real galaxies, and how far their results move when the data or the method change."""

import csv

import numpy as np
from astropy.io import fits

import sfhwidgets as sfh
from sfhwidgets.analysis.mocks import HISTORIES
from support.data import REAL_DATA, SURVEY_SPECTRA
from support.gas import SURVEY
from support.histories import unlike_the_prior

QUANTITIES = ("total_mass_formed", "log_age_light", "metallicity_light", "a_v")
_IN_LOG = ("total_mass", "metallicity", "sfr")


def survey_galaxies():
    """The SDSS and MaNGA spectra of different galaxies."""
    return [sfh.read_spectrum(path) for path in SURVEY_SPECTRA] + [
        sfh.load_example(f"manga-{kind}") for kind in ("old", "blue")
    ]


def repeats():
    """For each of two SDSS fibre positions, its spectra of different nights."""
    return [
        [sfh.read_spectrum(path) for path in sorted(REAL_DATA.glob(f"repeats/spec-{plate}-*"))]
        for plate in ("0412", "0411")
    ]


def m32():
    path = REAL_DATA / "galaxies/ngc221.fits"
    return sfh.read_spectrum(path, redshift=-0.00067, distance_mpc=0.8, snr=25)


def m67():
    wavelength, flux, error = np.loadtxt(REAL_DATA / "clusters/m67_nobs.dat", usecols=(0, 1, 2)).T
    place = {"redshift": 0, "distance_mpc": 850e-6, "resolving_power": 1700}
    return sfh.spectrum_from_arrays(wavelength, flux, error, **place)


def stack(which):
    """MaNGA early types at S/N 1000, divided by their continuum."""
    path = REAL_DATA / f"stacks/manga-early-types-{which}.dat"
    wavelength, flux, error, weight, sigma = np.loadtxt(path).T
    power = 299792.458 / (2.3548 * sigma)
    flux = np.ma.array(flux, mask=weight == 0)
    return sfh.spectrum_from_arrays(wavelength, flux, error, redshift=0, resolving_power=power)


def table(folder):
    with (REAL_DATA / folder / "reference.csv").open() as file:
        return list(csv.DictReader(file))


def cluster(row):
    """A star cluster's normalised spectrum, and its published log age and [Fe/H]."""
    spectrum = cluster_spectrum(REAL_DATA / "clusters" / row["file"], float(row["velocity_kms"]))
    return spectrum, 9 + np.log10(float(row["age_gyr"])), float(row["feh"])


def cluster_spectrum(path, velocity):
    flux, error = (fits.getdata(path, hdu).ravel() for hdu in (0, 1))
    spectrum = sfh.spectrum_from_arrays(
        3350 + 0.6 * np.arange(flux.size), flux, error, medium="air", resolving_power=6800,
        redshift=velocity / 299792.458, name=path.name[:7],
    )  # fmt: skip
    telluric = [(6860, 6960), (7580, 7720)]
    return sfh.mask(spectrum, exclude=telluric)


def population(fit):
    """Light-weighted log age and [M/H], and the share of light younger than 100 Myr."""
    metals = fit.log_metallicity_light - np.log10(fit.attrs["basis_solar_metallicity"])
    young = fit.light_fraction.sel(log_age=slice(0, 7.95)).sum()
    return fit.log_age_light.item(), metals.item(), young.item()


def other_models_mock(seed, snr):
    """A survey spectrum made with E-MILES, which is not among the bases that are compared."""
    rng = np.random.default_rng([11, seed])
    history = unlike_the_prior(seed // 2) if seed % 2 else list(HISTORIES)[seed // 2 % 6]
    truth = {
        "alpha": history,
        "metallicity": 10 ** rng.uniform(-2.4, -1.52),
        "ebv": rng.uniform(0, 0.25),
    }
    return sfh.mock_spectrum("emiles", truth=truth, seed=seed, **SURVEY | {"snr": snr})


def misses(fit, mock, suffix=""):
    """(estimate less truth or error, quantity), as in `estimates`."""
    values, errors = estimates(fit, [name + suffix for name in QUANTITIES])
    truth = [mock[f"{name}_true"].item() for name in QUANTITIES]
    truth = [
        np.log10(t) if n.startswith(_IN_LOG) else t for n, t in zip(QUANTITIES, truth, strict=True)
    ]
    return values - truth, errors


def between(spectrum, blue, red):
    return sfh.mask(spectrum, windows=[(blue, red)], frame="rest")


def estimates(fit, names=QUANTITIES):
    """(value or error, quantity), with masses, SFRs and Z as their log10."""
    pairs = []
    for name in names:
        value, error = fit[name].item(), fit[f"{name}_std"].item()
        if name.startswith(_IN_LOG):
            value, error = np.log10(value), error / value / np.log(10)
        pairs.append((value, error))
    return np.transpose(pairs)


def shift(one, other, names=QUANTITIES):
    """The difference of two fits, and the same in their two errors added in quadrature."""
    (a, a_error), (b, b_error) = estimates(one, names), estimates(other, names)
    return a - b, (a - b) / np.hypot(a_error, b_error)


def scatter_over_errors(groups):
    """Of each quantity: the scatter within groups of fits of one galaxy, in their errors."""
    chi2, freedom = 0, 0
    for group in groups:
        values, errors = np.transpose([estimates(fit) for fit in group], (1, 0, 2))
        mean = np.average(values, axis=0, weights=errors**-2)
        chi2, freedom = (
            chi2 + (((values - mean) / errors) ** 2).sum(axis=0),
            freedom + len(group) - 1,
        )
    return np.sqrt(chi2 / freedom)


def rms(values):
    return np.sqrt(np.mean(np.square(values), axis=0))
