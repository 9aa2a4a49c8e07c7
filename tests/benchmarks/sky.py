"""Real objects against their reference values, with regularised pPXF on the same basis."""

from functools import partial

import numpy as np
from astropy.io import fits
from support import atlas, galaxies
from support.data import REAL_DATA

import sfhwidgets as sfh
from benchmarks import sky_figures
from benchmarks.common import Ppxf, on_all_cores, report

METALLICITIES = (0.0001, 0.0003, 0.001, 0.004, 0.008, 0.02, 0.04)  # All of FASTAR's own.
REGULARISATIONS = (100, 3000, 30000)  # The figure shows the best for the clusters' ages.
PUBLISHED_AGES = {
    "SDSS 1449-53116-251": 10.01,
    "SDSS 295-51985-176": 9.63,
    "in": 10.13,
    "out": 10.09,
}


def by_ppxf(fit, reguls, dusty=False):
    """pPXF on the pixels of a fit, at each regul: log age, [M/H], young light, dispersion, log SFR.

    It has a polynomial of degree 10 for dust and calibration, or if `dusty` a reddening. Its
    noise is scaled to χ²ν = 1 by a fit without regularisation, as its manual advises.
    """
    rival = Ppxf(fit.assign(good=fit.good & ~fit.clipped), METALLICITIES, by_light=True)
    continuum = {"mdegree": 0} if dusty else {"mdegree": 10, "reddening": None}
    first = rival.fit(0, moments=2, **continuum)
    noise = rival.arguments["noise"] * np.sqrt(first.chi2)
    visual = rival.templates[np.abs(rival.arguments["lam_temp"] - 5500) < 110].mean(axis=0)
    ages = rival.galaxy.ages.points
    recent = np.clip((1e8 - rival.galaxy.age_lower) / rival.galaxy.duration, 0, 1)
    for regul in reguls:
        result = rival.fit(regul, moments=2, noise=noise, start=first.sol, **continuum)
        light = result.weights.reshape(visual.shape) * visual
        light /= light.sum()
        yield (
            ages @ light.sum(axis=1),
            np.log10(np.divide(METALLICITIES, 0.02)) @ light.sum(axis=0),
            light[ages < 7.95].sum(),
            result.sol[1],
            np.log10(max(recent @ rival.masses(result) / 1e8, 1e-4)),
        )


def both(spectrum, **options):
    """(row, quantity): our errors, our values, and then pPXF's at each regul."""
    fit = sfh.invert(spectrum)
    ours = (
        *galaxies.population(fit),
        fit.velocity_dispersion.item(),
        np.log10(fit.sfr_100myr.item()),
    )
    names = ("log_age_light", "log_metallicity_light", "velocity_dispersion", "sfr_100myr")
    errors = np.insert(galaxies.estimates(fit, names)[1], 2, np.nan)
    # pPXF is given no gas, so it gets the pixels that our mask leaves.
    masked = sfh.invert(spectrum, gas="mask", second_minimum=False)
    return errors, ours, *by_ppxf(masked, **options)


def fitted(spectra, reguls, **options):
    """Our errors, as (object, quantity), and all values, as (object, code, quantity)."""
    rows = np.array(on_all_cores(partial(both, reguls=reguls, **options), spectra))
    return rows[:, 0], rows[:, 1:]


def compare(label, values, digits="+.2f"):
    ours, *theirs = (f"{value:{digits}}" for value in values)
    report(label, f"sfhwidgets {ours}, pPXF {' and '.join(theirs)}")


def describe(label, miss, errors):
    """`miss` is (object, code)."""
    compare(f"{label}: mean offset", miss.mean(axis=0))
    compare(f"{label}: scatter", miss.std(axis=0, ddof=1), ".2f")
    report(f"{label}: within our 1σ and 2σ", within(miss[:, 0], errors))


def within(miss, errors):
    return " and ".join(f"{np.mean(np.abs(miss) < n * errors):.0%}" for n in (1, 2))


def clusters():
    spectra, ages, metals = zip(*map(galaxies.cluster, galaxies.table("clusters")), strict=True)
    ages, metals = np.array(ages), np.array(metals)
    errors, found = fitted(spectra, REGULARISATIONS)
    scores = galaxies.rms(found[:, 1:, 0] - ages[:, None])
    report(f"pPXF's rms error of log age at regul {REGULARISATIONS}", scores.round(2))
    found, old = found[:, [0, 1 + scores.argmin()]], ages > 9.95
    for label, some in (("old", old), ("younger", ~old)):
        for i, (name, truth) in enumerate({"log age": ages, "[M/H]": metals}.items()):
            miss = found[some, :, i] - truth[some, None]
            describe(f"{some.sum()} {label} clusters, {name}", miss, errors[some, i])
    compare("all: median error of [M/H]", np.median(abs(found[..., 1].T - metals), axis=1), ".2f")
    compare("old clusters' light below 100 Myr: median", np.median(found[old, :, 2], axis=0), ".2%")
    compare("old clusters' light below 100 Myr: mean", np.mean(found[old, :, 2], axis=0), ".2%")
    return (ages, metals, found), [REGULARISATIONS[scores.argmin()], 100]


def surveys(reguls):
    paths = sorted(REAL_DATA.glob("surveys/spec-*.fits"))
    spectra = [sfh.read_spectrum(path) for path in paths]
    spectra += [galaxies.stack(which).assign_attrs(name=which) for which in ("in", "out")]
    errors, found = fitted(spectra, reguls)
    pipeline = np.array([fits.getdata(path, 2)["VDISP"][0] for path in paths])
    own = slice(len(paths))
    describe("SDSS dispersions, km/s", found[own, :, 3] - pipeline[:, None], errors[own, 3])
    ages = []
    for spectrum, row in zip(spectra, found, strict=True):
        if published := PUBLISHED_AGES.get(spectrum.attrs["name"]):
            compare(f"{spectrum.attrs['name']}: log age, published {published}", row[:, 0], ".2f")
            ages.append((published, *row[:2, 0]))
    return pipeline, found[own, :2, 3], np.array(ages)


def atlas_optical(reguls):
    rows = atlas.star_forming()
    errors, found = fitted(list(map(atlas.optical, rows)), reguls, dusty=True)
    reference = atlas.column(rows, "log_sfr_fuv24")
    miss = found[..., 4] - reference[:, None]
    describe(f"{len(rows)} atlas galaxies, log SFR", miss, errors[:, 4])
    return reference, found[:, :2, 4]


def energy(row, dust="auto", make=atlas.with_bands):
    fit = sfh.invert(make(row), dust=dust)
    totals = np.log10([fit.sfr_100myr, fit.absorbed_luminosity])
    error = galaxies.estimates(fit, ["sfr_100myr"])[1, 0]
    return *totals, error, "energy_balance" in fit.attrs["flag_codes"]


def atlas_with_bands():
    """The SFR and the absorbed light, from the optical spectrum and ten bands."""
    rows = atlas.star_forming()
    count, others = len(rows), [r for r in galaxies.table("brown") if r not in rows]
    rows += [row for row in others if row["log_l_ir"]]
    sfr, infrared, irx = (atlas.column(rows, n) for n in ("log_sfr_fuv24", "log_l_ir", "irx"))
    forming, seen, found = np.arange(len(rows)) < count, np.isfinite(infrared), []

    def said(miss):
        return f"mean offset {miss.mean():+.2f}, scatter {miss.std(ddof=1):.2f}"

    for dust in ("flexible", "calzetti"):
        found.append(fits := np.array(on_all_cores(partial(energy, dust=dust), rows)))
        for label, some in (("", forming), (" with irx > 1", forming & (irx > 1))):
            miss = (fits[:, 0] - sfr)[some]
            held = within(miss, fits[some, 2])
            report(f"{dust}: log SFR of {some.sum()} galaxies{label}", f"{said(miss)}; {held}")
        miss = (fits[:, 1] - infrared)[seen]
        report(f"{dust}: log absorbed light of {seen.sum()}, against Herschel", said(miss))
    measured = [row for row in rows if row["log_l_ir"]]
    told = np.array(on_all_cores(partial(energy, make=atlas.with_herschel), measured))
    miss = told[:, 1] - infrared[seen]
    report("the same with Herschel's as a datum", f"{said(miss)}; {told[:, 3].sum():.0f} flagged")
    found = np.transpose(found, (1, 2, 0))
    return (sfr[forming], found[forming, 0]), (infrared[seen], found[seen, 1])


def ngc7714():
    """The paper's galaxy, whole: its atlas spectrum and bands, with our defaults."""
    row = atlas.named("NGC_7714")
    for dust in ("flexible", "birth-clouds", "calzetti", "screen", "clouds", "free"):
        fit = sfh.invert(atlas.with_bands(row), dust=dust)
        young = fit.mass_formed.cumsum().sel(log_age=[6.9, 8.9]) / fit.total_mass_formed
        report(
            f"NGC 7714, {dust}",
            f"ln evidence {fit.log_evidence:.1f}, log M {np.log10(fit.total_mass_formed):.2f}, "
            f"SFR {fit.sfr_10myr:.1f} and {fit.sfr_100myr:.1f} against "
            f"{10 ** float(row['log_sfr_fuv24']):.1f}, A_V {fit.a_v:.2f}, peak at log age "
            f"{fit.sfr.idxmax():.1f}, below 9 Myr {young[0]:.1%}, below 0.9 Gyr {young[1]:.0%}",
        )


def repeats(reguls):
    groups = [fitted(group, reguls)[1] for group in galaxies.repeats()]
    deviations = np.concatenate([group - group.mean(axis=0) for group in groups])
    scatter = np.sqrt((deviations**2).sum(axis=0) / (len(deviations) - len(groups)))
    compare("repeats: scatter of log age", scatter[:, 0], ".2f")
    compare("repeats: scatter of [M/H]", scatter[:, 1], ".2f")
    return deviations


def main():
    of_clusters, reguls = clusters()
    print(f"  Galaxies get regul = {reguls[0]} and {reguls[1]}.")
    of_surveys, of_repeats = surveys(reguls), repeats(reguls)
    if not atlas.REFERENCE.is_file():
        print(atlas.MISSING)
        return
    of_atlas = atlas_optical(reguls)
    sky_figures.draw_sky(of_clusters, of_surveys, of_atlas, of_repeats, *atlas_with_bands())
    ngc7714()
