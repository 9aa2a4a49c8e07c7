"""Files that other programs wrote open with no options, and give the right numbers."""

from pathlib import Path

import numpy as np
import ppxf
import pytest
from astropy.io import fits

import sfhwidgets as sfh

WITH_ERRORS = """
error_ext_other_unit.fits eso_dotted_unit.fits eso_flux_reduced.fits euclid_like.fits ipac_units.tbl
mask_ext_1_is_good.fits mock.hdf5 mock.npy mock.npz mock.vot mock.xlsx multispec_4_bands.fits
muse_1d.fits numbered_column_comments.txt pypeit_onespec_like.fits redshift_as_text.fits
rows_wave_flux_err.fits sami_like.fits specutils_STD_extension.fits two_arms_two_tables.fits
unit_in_comment.txt vipers_like.fits x1d_ERROR_column.fits x1d_one_source_per_row.fits
"""
WITHOUT = """
iraf_airmass_indef.fits iraf_stale_cunit.fits log_axis_no_flag.fits multispec_zero_point.fits
one_spaxel_cube.fits sdss_dr7_bunit.fits weight_column.txt
"""


@pytest.mark.parametrize("name", (WITH_ERRORS + WITHOUT).split())
def test_each_form_of_the_mock(cases, name):
    spectrum = sfh.read_spectrum(cases / name)
    fine = spectrum.flux.size > 1000
    assert spectrum.flux.size >= (1715 if fine else 373)
    assert spectrum.flux.median() == pytest.approx(4.55e-16 if fine else 4.65e-16, rel=0.01, abs=0)
    np.testing.assert_allclose(spectrum.wavelength[[0, -1]], [3891, 7341], atol=4)
    assert np.isinf(spectrum.binned_snr) == (name in WITH_ERRORS)
    if name in WITH_ERRORS:
        assert (spectrum.flux / spectrum.error).median() == pytest.approx(30, rel=0.01)
    stated = name.startswith(("redshift", "sami", "unit_in", "vipers"))
    assert spectrum.redshift == (0.05 if stated else 0)


def test_each_of_two_spectra_has_its_own_variance(cases):
    path = cases / "two_spectra_two_variances.fits"
    assert "row=1 for hdu=3 SPE_PSF_DATA" in sfh.read_spectrum(path).notices
    for options, flux in (({}, 4.55e-15), ({"hdu": 3}, 4.55e-16), ({"row": 1}, 4.55e-16)):
        spectrum = sfh.read_spectrum(path, **options)
        assert spectrum.flux.median() == pytest.approx(flux, rel=0.01, abs=0)
        assert (spectrum.flux / spectrum.error).median() == pytest.approx(30, rel=0.01)


def test_tables_of_bands_and_lines(cases, mock):
    janskys, magnitudes = (
        sfh.spectrum_from_photometry(cases / name)
        for name in ("bands_mJy_heading.csv", "bands_mag.csv")
    )
    in_mjy = janskys.band_flux * janskys.band_wavelength**2 / 2.99792458e-8
    assert in_mjy.sel(band="sdss2010-r") == pytest.approx(0.54221)
    np.testing.assert_allclose(magnitudes.band_flux, janskys.band_flux, rtol=1e-3)
    lined = sfh.with_lines(mock, cases / "lines_si_heading.csv")
    assert lined.line_flux.sel(line="Halpha") == pytest.approx(3.4357e-14, rel=1e-6, abs=0)


# Pixels, range in Å, S/N, and a part of the notices.
INSTRUMENTS = {
    "cos-x1dsum.fits": (28458, 1131, 1430, 6.5, "2 arms or orders"),
    "deep2-spec1d.fits.gz": (6400, 6628, 8671, 3.5, "row=1 for hdu=3 Horne-B + hdu=4 Horne-R"),
    "iraf-equispec.fits": (2048, 14740, 24466, 31, "2 arms or orders"),
    "iraf-stale-cunit.fits": (1900, 3666, 9098, 19.5, ""),
    "iso-sws.ipac": (5888, 23615, 453403, 31, ""),
    "lamost-dr6.fits.gz": (3907, 3700, 9095, 99, "as a star"),
    "mpdaf-airmass-indef.fits": (4096, 4603, 7184, 1.2, "as its variance"),
    "nirspec-x1d.fits": (1141, 28791, 52006, 0.2, "2.2 detector pixels"),
    "pypeit-spec1d.fits": (2048, 3428, 5515, 9.3, "BOX_FLAM"),
    "stis-x1d.fits": (40347, 1607, 2366, 28, "40 arms or orders"),
    "unnamed-error-extension.fits": (4598, 3592, 10354, 6.8, "as its inverse variance"),
}


@pytest.mark.parametrize("name", INSTRUMENTS)
def test_real_instruments(real, name):
    pixels, blue, red, snr, notice = INSTRUMENTS[name]
    spectrum = sfh.read_spectrum(real / "instruments" / name)
    assert spectrum.flux.size == pixels and notice in spectrum.notices
    np.testing.assert_allclose(spectrum.wavelength[[0, -1]], [blue, red], atol=1)
    assert (spectrum.flux / spectrum.error).median() == pytest.approx(snr, rel=0.03, abs=0.05)


def test_real_units(real):
    def at(name, wavelength):
        return sfh.read_spectrum(name).flux.sel(wavelength=wavelength, method="nearest").item()

    folder, c = real / "instruments", 2.99792458e-5  # erg/s/cm²/Å is Jy × c / λ²
    assert at(folder / "iso-sws.ipac", 23614.55) == pytest.approx(
        0.12282857 * c / 23614.55**2, rel=1e-6, abs=0
    )
    assert at(folder / "ned.vot", 0) == pytest.approx(
        2.84e-11 * c / (2.99792458e18 / 6.17e23) ** 2, rel=1e-6, abs=0
    )
    table = fits.getdata(folder / "pypeit-spec1d.fits")
    assert at(folder / "pypeit-spec1d.fits", table["OPT_WAVE"][900]) == pytest.approx(
        1e-17 * table["OPT_FLAM"][900], rel=1e-6, abs=0
    )
    legac = sfh.read_spectrum(Path(ppxf.__file__).parent / "spectra/legac_M19_56670_v3.0.fits")
    assert legac.flux.median() == pytest.approx(192e-19, rel=0.01, abs=0)
    assert legac.source_medium == "air"


def test_every_cluster_has_its_own_errors(real):
    for path in real.glob("clusters/NGC*.fits"):
        spectrum = sfh.read_spectrum(path)
        pixel = np.round((spectrum.wavelength.values - 3350) / 0.6).astype(int)
        np.testing.assert_allclose(spectrum.wavelength, 3350 + 0.6 * pixel)
        np.testing.assert_allclose(spectrum.error, fits.getdata(path, 1).ravel()[pixel])


def test_what_surveys_say(real):
    def changed(name, **values):
        with fits.open(real / "surveys" / name) as hdus:
            for key, value in values.items():
                hdus[2].data[key][0] = value
            return sfh.read_spectrum(hdus)

    legacy, boss = "spec-0266-51602-0001.fits", "spec-4055-55359-0006.fits"
    assert "a quasar" in changed(legacy, CLASS="QSO").notices
    assert "ZWARNING = 4" in changed(legacy, ZWARNING=4).notices
    mistaken = changed(boss, CLASS="QSO", Z=2.5, ZWARNING=4)
    assert mistaken.redshift == pytest.approx(0.21377, abs=1e-5)
    assert "quasar" not in mistaken.notices and "ZWARNING" not in mistaken.notices
    assert "Milky Way" not in sfh.read_spectrum(real / "surveys" / boss, foreground_ebv=0.1).notices
    (desi,) = real.glob("surveys/coadd*")
    assert sfh.read_spectrum(desi).foreground_ebv == pytest.approx(
        0.86 * fits.getdata(desi)["EBV"][0]
    )


def test_nirspecs_resolution_agrees_with_the_detectors_sampling(real):
    for path in (next(real.glob("surveys/rubies*")), real / "instruments/nirspec-x1d.fits"):
        spectrum = sfh.read_spectrum(path)
        pixel = (spectrum.pixel_upper - spectrum.pixel_lower) / spectrum.wavelength
        np.testing.assert_allclose((2.2 * pixel * spectrum.resolving_power)[1:-1], 1, atol=0.1)
