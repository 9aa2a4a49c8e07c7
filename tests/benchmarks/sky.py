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
REGULARISATION = 100
PUBLISHED_AGES = {
    "SDSS 1449-53116-251": 10.01,
    "SDSS 295-51985-176": 9.63,
    "in": 10.13,
    "out": 10.09,
}


def by_ppxf(fit, regul=REGULARISATION, dusty=False):
    """pPXF on the pixels of a fit: log age, [M/H], young light, dispersion and log SFR.

    It has a polynomial of degree 10 for dust and calibration, or if `dusty` a reddening. Its
    noise is scaled to χ²ν = 1 by a fit without regularisation, as its manual advises.
    """
    rival = Ppxf(fit.assign(good=fit.good & ~fit.clipped), METALLICITIES, by_light=True)
    continuum = {"mdegree": 0} if dusty else {"mdegree": 10, "reddening": None}
    first = rival.fit(0, moments=2, **continuum)
    noise = rival.arguments["noise"] * np.sqrt(first.chi2)
    result = rival.fit(regul, moments=2, noise=noise, start=first.sol, **continuum)
    visual = np.abs(rival.arguments["lam_temp"] - 5500) < 110
    light = result.weights.reshape(rival.templates.shape[1:]) * rival.templates[visual].mean(axis=0)
    light, ages = light / light.sum(), rival.galaxy.ages.points
    recent = np.clip((1e8 - rival.galaxy.age_lower) / rival.galaxy.duration, 0, 1)
    return (
        ages @ light.sum(axis=1),
        np.log10(np.divide(METALLICITIES, 0.02)) @ light.sum(axis=0),
        light[ages < 7.95].sum(),
        result.sol[1],
        np.log10(max(recent @ rival.masses(result) / 1e8, 1e-4)),
    )


def both(spectrum, **options):
    """(code, quantity), for us and then pPXF."""
    fit = sfh.invert(spectrum)
    ours = (
        *galaxies.population(fit),
        fit.velocity_dispersion.item(),
        np.log10(fit.sfr_100myr.item()),
    )
    # pPXF is given no gas, so it gets the pixels that our mask leaves.
    return ours, by_ppxf(sfh.invert(spectrum, gas="mask", second_minimum=False), **options)


def compare(label, values, digits="+.2f"):
    report(label, f"sfhwidgets {values[0]:{digits}}, pPXF {values[1]:{digits}}")


def clusters():
    spectra, ages, metals = zip(*map(galaxies.cluster, galaxies.table("clusters")), strict=True)
    found, ages, metals = np.array(on_all_cores(both, spectra)), np.array(ages), np.array(metals)
    old = ages > 9.95
    for label, miss in (
        (f"{old.sum()} old clusters, log age", (found[..., 0] - ages[:, None])[old]),
        (f"{(~old).sum()} younger clusters, log age", (found[..., 0] - ages[:, None])[~old]),
        ("all clusters, [M/H]", found[..., 1] - metals[:, None]),
    ):
        compare(f"{label}: median offset", np.median(miss, axis=0))
        compare(f"{label}: median size", np.median(np.abs(miss), axis=0), ".2f")
    compare("old clusters' light below 100 Myr: median", np.median(found[old, :, 2], axis=0), ".2%")
    compare("old clusters' light below 100 Myr: mean", np.mean(found[old, :, 2], axis=0), ".2%")
    return ages, metals, found


def surveys():
    paths = sorted(REAL_DATA.glob("surveys/spec-*.fits"))
    spectra = [sfh.read_spectrum(path) for path in paths]
    spectra += [galaxies.stack(which).assign_attrs(name=which) for which in ("in", "out")]
    found = np.array(on_all_cores(both, spectra))
    pipeline = np.array([fits.getdata(path, 2)["VDISP"][0] for path in paths])
    compare(
        "SDSS dispersions less the pipeline's: rms, km/s",
        galaxies.rms(found[: len(paths), :, 3] - pipeline[:, None]),
        ".0f",
    )
    ages = []
    for spectrum, row in zip(spectra, found, strict=True):
        if published := PUBLISHED_AGES.get(spectrum.attrs["name"]):
            compare(f"{spectrum.attrs['name']}: log age, published {published}", row[:, 0], ".2f")
            ages.append((published, *row[:, 0]))
    return pipeline, found[: len(paths), :, 3], np.array(ages)


def atlas_optical():
    rows = atlas.star_forming()
    spectra = list(map(atlas.optical, rows))
    found = np.array(on_all_cores(partial(both, dusty=True), spectra))[..., 4]
    reference = atlas.column(rows, "log_sfr_fuv24")
    miss = found - reference[:, None]
    compare(f"{len(rows)} atlas galaxies, log SFR: median offset", np.median(miss, axis=0))
    compare(
        f"{len(rows)} atlas galaxies, log SFR: median size", np.median(np.abs(miss), axis=0), ".2f"
    )
    return reference, found


def energy(row, dust="auto", make=atlas.with_bands):
    fit = sfh.invert(make(row), dust=dust)
    totals = np.log10([fit.sfr_100myr, fit.absorbed_luminosity])
    return *totals, fit.log_evidence.item(), "energy_balance" in fit.attrs["flag_codes"]


def atlas_with_bands():
    """The SFR and the absorbed light, from the optical spectrum and ten bands."""
    rows = atlas.star_forming()
    count, others = len(rows), [r for r in galaxies.table("brown") if r not in rows]
    rows += [row for row in others if row["log_l_ir"]]
    sfr, infrared, irx = (atlas.column(rows, n) for n in ("log_sfr_fuv24", "log_l_ir", "irx"))
    forming, seen, found = np.arange(len(rows)) < count, np.isfinite(infrared), []
    for dust in ("birth-clouds", "calzetti"):
        found.append(fits := np.array(on_all_cores(partial(energy, dust=dust), rows)))
        for label, some in (("", forming), (" with irx > 1", forming & (irx > 1))):
            miss = (fits[:, 0] - sfr)[some]
            said = f"median offset {np.median(miss):+.2f}, size {np.median(np.abs(miss)):.2f}"
            report(f"{dust}: log SFR of {some.sum()} galaxies{label}", said)
        for some in (forming & seen, seen):
            miss = (fits[:, 1] - infrared)[some]
            said = f"median offset {np.median(miss):+.2f}, rms {galaxies.rms(miss):.2f}"
            report(f"{dust}: log absorbed light of {some.sum()}, against Herschel", said)
    gain = (found[0] - found[1])[forming, 2]
    report(
        "ln evidence for birth clouds", f"median {np.median(gain):+.1f}; {np.sum(gain > 0)} gain"
    )
    measured = [row for row in rows if row["log_l_ir"]]
    told = np.array(on_all_cores(partial(energy, make=atlas.with_herschel), measured))
    said = f"rms {galaxies.rms(told[:, 1] - infrared[seen]):.2f}; {told[:, 3].sum():.0f} flagged"
    report("the same with Herschel's as a datum", said)
    found = np.transpose(found, (1, 2, 0))
    return (sfr[forming], found[forming, 0]), (infrared[seen], found[seen, 1])


def ngc7714():
    """The paper's galaxy, whole: its atlas spectrum and bands, with our defaults."""
    row = atlas.named("NGC_7714")
    for dust in ("birth-clouds", "calzetti", "screen", "clouds", "free"):
        fit = sfh.invert(atlas.with_bands(row), dust=dust)
        young = fit.mass_formed.cumsum().sel(log_age=[6.9, 8.9]) / fit.total_mass_formed
        report(
            f"NGC 7714, {dust}",
            f"ln evidence {fit.log_evidence:.1f}, log M {np.log10(fit.total_mass_formed):.2f}, "
            f"SFR {fit.sfr_10myr:.1f} and {fit.sfr_100myr:.1f} against "
            f"{10 ** float(row['log_sfr_fuv24']):.1f}, A_V {fit.a_v:.2f}, peak at log age "
            f"{fit.sfr.idxmax():.1f}, below 9 Myr {young[0]:.1%}, below 0.9 Gyr {young[1]:.0%}",
        )


def repeats():
    groups = [np.array(on_all_cores(both, group)) for group in galaxies.repeats()]
    deviations = np.concatenate([group - group.mean(axis=0) for group in groups])
    scatter = np.sqrt((deviations**2).sum(axis=0) / (len(deviations) - len(groups)))
    compare("repeats: scatter of log age", scatter[:, 0], ".2f")
    compare("repeats: scatter of [M/H]", scatter[:, 1], ".2f")
    return deviations


def main():
    if not atlas.REFERENCE.is_file():
        print(atlas.MISSING)
        for part in (clusters, surveys, repeats):
            part()
        return
    sky_figures.draw_sky(clusters(), surveys(), atlas_optical(), repeats(), *atlas_with_bands())
    ngc7714()
