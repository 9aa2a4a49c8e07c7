import re

import numpy as np
import pytest
import xarray as xr

import sfhwidgets as sfh
from sfhwidgets.bases import galaxev, pegase
from sfhwidgets.bases.arrays import photon_rate


def visual(basis, log_age):
    solar = basis.sel(metallicity=0.02, method="nearest").sel(log_age=log_age, method="nearest")
    return float(solar.luminosity.sel(wavelength=slice(5300, 5700)).mean())


def test_the_bundled_bc03_is_as_described(bc03):
    assert bc03.metallicity.size == 7
    np.testing.assert_allclose(bc03.log_age, np.linspace(6, 10.2, 43))
    assert bc03.wavelength[0] < 901 and bc03.wavelength[-1] >= 30000
    assert (np.diff(bc03.surviving_fraction.sel(metallicity=0.02)) <= 0).all()
    young = bc03.sel(metallicity=0.02, log_age=6.0)
    # The gas adds a Balmer jump in emission, and lines close to Case B.
    below, above = (young.luminosity.sel(wavelength=slice(w, w + 40)).mean() for w in (3580, 3900))
    assert below / above > (3900 / 3580) ** 4
    hbeta = young.line_luminosity.sel(line="Hbeta")
    assert hbeta * 3.826e33 / young.ionizing_rate == pytest.approx(4.78e-13, rel=0.06)
    assert young.line_luminosity.sel(line="Halpha") / hbeta == pytest.approx(2.863, rel=0.05)


@pytest.mark.parametrize("vacuum", [4862.68, 6564.61, 8544.44])
def test_the_bundled_bc03_is_in_vacuum(bc03, vacuum):
    core = bc03.luminosity.sel(
        metallicity=0.02, log_age=9.0, wavelength=slice(vacuum - 2.5, vacuum + 2.5)
    )
    curve, slope, _ = np.polyfit(core.wavelength - vacuum, core, 2)
    assert abs(slope / (2 * curve)) < 0.5  # Air would be off by 1.4 to 2.4 Å.


@pytest.mark.parametrize("log_age", [7.0, 8.0, 9.0, 10.0])
def test_independent_models_agree_on_light_per_mass(real, bc03, log_age):
    salpeter = visual(sfh.load_basis("pegase-salpeter"), log_age)
    assert visual(sfh.load_basis("bc03-salpeter"), log_age) == pytest.approx(salpeter, rel=0.1)
    assert visual(sfh.load_basis("maraston05"), log_age) == pytest.approx(salpeter, rel=0.3)
    for other in ("pegase-kroupa", "popstar", real / "bc03-chabrier"):
        assert visual(sfh.load_basis(other), log_age) == pytest.approx(
            visual(bc03, log_age), rel=0.15
        )


def test_bolometric_light_at_1_gyr(real):
    for track, expected in (
        (galaxev.read_ised(real / "bc03-salpeter/bc2003_lr_m62_salp_ssp.ised"), 1.18),
        (pegase.read_fits(real / "pegase-salpeter/pegase_salp_Z0.02_burst.fits"), 1.15),
    ):
        spectrum = track.luminosity[np.abs(track.age - 1e9).argmin()]
        assert np.trapezoid(spectrum, track.wavelength) == pytest.approx(expected, abs=0.01)


def test_ised_mass_and_photons_match_the_tables_beside_it(real):
    stem = real / "bc03-salpeter/bc2003_lr_m62_salp_ssp"
    track = galaxev.read_ised(stem.with_suffix(".ised"))
    photons, masses = (np.loadtxt(stem.with_suffix(f".{n}color")) for n in (3, 4))
    np.testing.assert_allclose(
        (track.surviving_fraction + track.remnant_fraction)[1:], masses[:, 6], atol=1e-4
    )
    pegase_living = sfh.load_basis("pegase-salpeter").surviving_fraction.sel(log_age=10)[-1].item()
    assert np.interp(1e10, track.age, track.surviving_fraction) == pytest.approx(
        pegase_living, abs=0.03
    )
    rate = photon_rate(track.wavelength, track.luminosity[1:80])
    np.testing.assert_allclose(np.log10(rate), photons[:79, 5], atol=0.02)


def test_miles_is_used_for_what_it_has(real, bc03):
    miles = sfh.load_basis(real / "miles")
    assert miles.sizes["metallicity"] == 3 and miles.log_age[0] == 7.8
    assert miles.wavelength[0] == pytest.approx(3541.5, abs=0.05)
    # Its masses are normalised differently, so only the shape can be compared.
    ours, theirs = (
        b.luminosity.sel(metallicity=0.02, log_age=10, method="nearest") for b in (bc03, miles)
    )
    theirs = theirs.sel(wavelength=slice(4000, 7000))
    assert np.std(np.log(ours.interp(wavelength=theirs.wavelength) / theirs)) < 0.05
    with pytest.warns(sfh.AssumptionWarning) as caught:
        fit = sfh.invert(sfh.mock_spectrum(truth={"alpha": "quenched"}), miles)
    said = " ".join(str(warning.message) for warning in caught)
    assert "no stars younger than 63 Myr" in said and "beyond the basis" in said
    assert fit.converged and fit.log_age_light > 9.3
    assert np.isnan(fit.sfr_10myr) and np.isnan(fit.total_mass_surviving)


def test_maraston_survives_its_mislabelled_block(real):
    basis = sfh.load_basis("maraston05")
    assert basis.metallicity.values.tolist() == [0.01, 0.02, 0.04]
    light = basis.luminosity.sel(wavelength=5500, method="nearest").sel(log_age=slice(9, 9.5))
    assert (light.diff("log_age") < 0).all()


def test_pegase_text_and_fits_are_read_alike(real, tmp_path):
    """The only text file at hand is a galaxy model: relabelled as a burst, it can be read."""

    def as_burst(content):
        content = re.sub(rb"(star formation: +)3", rb"\g<1>0", content)
        for old, new in ((b"Infall   ", b"No infall"), (b"Extinction for", b"No extinction ")):
            content = content.replace(old, new)
        return content

    tracks = []
    for suffix, read in ((".dat", pegase.read_text), (".fits", pegase.read_fits)):
        original = real / f"pegase-not-ssp/infall_disc{suffix}"
        with pytest.raises(ValueError, match="not a single stellar population"):
            sfh.load_basis(original)
        (path := tmp_path / original.name).write_bytes(as_burst(original.read_bytes()))
        tracks.append(read(path))
    for name in ("age", "wavelength", "luminosity", "surviving_fraction", "ionizing_rate"):
        np.testing.assert_allclose(*(getattr(t, name) for t in tracks), rtol=6e-3, atol=1e-25)
    np.testing.assert_allclose(*(next(iter(t.lines.values())) for t in tracks), rtol=2e-3)


def test_damaged_and_foreign_files_are_refused(real, tmp_path):
    with pytest.raises(ValueError, match=r"bc03, popstar, emiles"):
        sfh.load_basis("bc3")
    with pytest.raises(ValueError, match="basis_from_arrays"):
        sfh.load_basis(real / "galaxies")
    for original in (next((real / "bc03-chabrier").iterdir()), real / "maraston05/sed.ssz002.rhb"):
        (path := tmp_path / original.name).write_bytes(original.read_bytes()[:500_000])
        with pytest.raises(ValueError, match="cut short"):
            sfh.load_basis(path)


def test_a_saved_basis_loads_and_changes_to_a_loaded_one_stay_local(tmp_path):
    basis = sfh.load_basis("popstar")
    sfh.save(basis, tmp_path / "mine.nc")
    xr.testing.assert_equal(sfh.load_basis(tmp_path / "mine.nc"), basis)
    basis.luminosity.values[:] = 0
    assert sfh.load_basis("popstar").luminosity.any()
