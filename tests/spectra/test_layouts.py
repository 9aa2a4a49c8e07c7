"""One spectrum, written in any units and layout, is read back as it was."""

import bz2
import gzip

import h5py
import numpy as np
import openpyxl
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.table import Table
from hypothesis import given, settings
from hypothesis import strategies as st

import sfhwidgets as sfh

WAVELENGTH = np.linspace(4000, 7000, 301)
ERROR = 1e-17 * np.linspace(1, 2, 301)
FLUX = 3e-16 + ERROR * np.random.default_rng(0).normal(size=301)
PER_HERTZ = WAVELENGTH**2 / 2.99792458e18
# Each unit as a file spells it, and the factor from Å or erg/s/cm²/Å, worked out by hand.
LENGTHS = {"Angstrom": 1, "nm": 0.1, "um": 1e-4, "m": 1e-10}
FLUXES = {
    "erg/s/cm2/Angstrom": 1, "1e-17 erg/s/cm2/Angstrom": 1e17, "W/m2/um": 10, "W/m3": 1e7,
    "Jy": PER_HERTZ * 1e23, "mJy": PER_HERTZ * 1e26, "nJy": PER_HERTZ * 1e32,
    "erg/s/cm2": WAVELENGTH,
}  # fmt: skip
pytestmark = pytest.mark.filterwarnings("ignore::astropy.units.UnitsWarning")
POWERS = {"error": 1, "variance": 2, "ivar": -2}


def quantities(columns):
    return Table({name: values * u.Unit(unit) for name, (values, unit) in columns.items()})


def by_astropy(format_name, **options):
    return lambda path, columns: quantities(columns).write(path, format=format_name, **options)


def fits_table(columns, rows=None):
    return fits.BinTableHDU.from_columns(
        [
            fits.Column(
                name,
                f"{values.size // (rows or values.size)}D",
                unit,
                array=values.reshape(rows or values.size, -1),
            )
            for name, (values, unit) in columns.items()
        ]
    )


def fits_images(path, columns):
    images = [fits.ImageHDU(v, fits.Header({"BUNIT": unit}), k) for k, (v, unit) in columns.items()]
    fits.HDUList([fits.PrimaryHDU(), *images[::-1]]).writeto(path)


def fits_arms(path, columns):
    arms = (slice(0, 100), slice(100, None))
    tables = [fits_table({k: (v[arm], unit) for k, (v, unit) in columns.items()}) for arm in arms]
    fits.HDUList([fits.PrimaryHDU(), *tables]).writeto(path)


def text(header):
    def write(path, columns):
        np.savetxt(
            path, np.transpose([values for values, _ in columns.values()]), header=header(columns)
        )

    return write


def headings(columns):
    return [f"{name} [{unit}]" for name, (_, unit) in columns.items()]


def rows(path, columns):
    lines = [
        ",".join([h, *map(str, v)])
        for h, (v, _) in zip(headings(columns), columns.values(), strict=True)
    ]
    path.write_text("\n".join(lines) + "\n")


def hdf5(path, columns):
    with h5py.File(path, "w") as file:
        for name, (values, unit) in columns.items():
            file.create_dataset(f"galaxy/{name}", data=values).attrs["unit"] = unit


def excel(path, columns):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the night"])
    sheet = book.create_sheet()
    for row in (["NGC 1"], headings(columns), *zip(*(v for v, _ in columns.values()), strict=True)):
        sheet.append(row)
    book.save(path)


LAYOUTS = {
    "ecsv": by_astropy("ascii.ecsv"),
    "ipac": by_astropy("ascii.ipac"),
    "votable": by_astropy("votable"),
    "astropy's hdf5": by_astropy("hdf5", path="data", serialize_meta=True),
    "fits table": lambda path, columns: fits_table(columns).writeto(path),
    "fits row": lambda path, columns: fits_table(columns, 1).writeto(path),
    "fits orders": lambda path, columns: fits_table(columns, 7).writeto(path),
    "fits images": fits_images,
    "fits arms": fits_arms,
    "headings": text(lambda columns: "  ".join(headings(columns))),
    "numbered": text(
        lambda columns: "\n".join(f"Column {i}: {h}" for i, h in enumerate(headings(columns), 1))
    ),
    "sentences": text(
        lambda columns: "\n".join(
            [*(f"{k} in {unit}" for k, (_, unit) in columns.items()), " ".join(columns)]
        )
    ),
    "rows": rows,
    "hdf5": hdf5,
    "excel": excel,
}


def assert_read(spectrum, kept=slice(None)):
    for name, values in (("wavelength", WAVELENGTH), ("flux", FLUX), ("error", ERROR)):
        np.testing.assert_allclose(spectrum[name], values[kept], rtol=1e-6, err_msg=name)


@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=8)
@given(
    length=st.sampled_from(list(LENGTHS)),
    flux_unit=st.sampled_from(list(FLUXES)),
    error_unit=st.sampled_from(list(FLUXES)),
    kind=st.sampled_from(list(POWERS)),
    packer=st.sampled_from([None, gzip, bz2]),
)
def test_random_units_and_layouts(
    tmp_path_factory, layout, length, flux_unit, error_unit, kind, packer
):
    power = POWERS[kind]
    columns = {
        "wavelength": (WAVELENGTH * LENGTHS[length], length),
        "flux": (FLUX * FLUXES[flux_unit], flux_unit),
        kind: ((ERROR * FLUXES[error_unit]) ** power, str(u.Unit(error_unit) ** power)),
    }
    LAYOUTS[layout](path := tmp_path_factory.mktemp("layout") / "galaxy", columns)
    if packer:
        path.write_bytes(packer.compress(path.read_bytes()))
    assert_read(sfh.read_spectrum(path))


@pytest.mark.parametrize(
    ("spelling", "factor"),
    [
        ("10**(-19).erg.cm**(-2).s**(-1).angstrom**(-1)", 1e19),
        ("10**(-16) erg /s /cm**2 /angstrom /pixel", 1e16),
        ("1.0E-17 erg/cm/s/Ang", 1e17),
        ("ERGS/CM**2/S/A", 1),
        (r"$10^{-17}$ erg s$^{-1}$ cm$^{-2}$ \AA$^{-1}$", 1e17),
        ("erg per s per cm2 per Angstrom", 1),
        ("10-17mW/m2/0.1nm", 1e17),
        ("nanomaggies", PER_HERTZ / 3.631e-29),
        ("microJansky", PER_HERTZ * 1e29),
        ("MJy", PER_HERTZ * 1e17),
        ("photons/s/cm2/A", WAVELENGTH / 1.98644586e-8),
    ],
)
def test_spellings_of_units(spelling, factor):
    assert_read(
        sfh.spectrum_from_arrays(WAVELENGTH, FLUX * factor, ERROR * factor, flux_unit=spelling)
    )


def test_magnitudes_and_their_placeholders():
    magnitude = -2.5 * np.log10(FLUX * PER_HERTZ / 3631e-23)
    magnitude[5] = 99
    table = {"wave": WAVELENGTH, "mag": magnitude, "mag_err": 1.0857362 * ERROR / FLUX}
    assert_read(sfh.read_spectrum(table), np.arange(301) != 5)


def test_a_journals_machine_readable_table(tmp_path):
    table = Table(
        {
            "lambda": WAVELENGTH / 10 * u.nm,
            "Flux": FLUX * FLUXES["mJy"] * u.mJy,
            "e_Flux": ERROR * FLUXES["mJy"] * u.mJy,
        }
    )
    table.write(path := tmp_path / "datafile1.txt", format="ascii.mrt")
    assert_read(sfh.read_spectrum(path))


def test_arms_in_other_units_and_in_columns_side_by_side():
    blue, red = slice(0, 150), slice(150, 300)
    table = {"wave_blue": WAVELENGTH[blue], "flux_blue": FLUX[blue], "err_blue": ERROR[blue]}
    table |= {
        "wave_red": WAVELENGTH[red] / 10 * u.nm,
        "flux_red": (FLUX * FLUXES["Jy"])[red] * u.Jy,
    }
    table["ivar_red"] = (ERROR * FLUXES["Jy"])[red] ** -2
    assert_read(sfh.read_spectrum(table), slice(300))


def test_rows_of_other_sources_are_not_joined():
    halves = {
        k: v[:300].reshape(2, -1) for k, v in (("wave", WAVELENGTH), ("flux", FLUX), ("err", ERROR))
    }
    assert_read(sfh.read_spectrum(Table(halves | {"SOURCE_ID": [7, 7]})), slice(300))
    two = Table(halves | {"SOURCE_ID": [7, 8], "Z": [0.1, 0.2]})
    first, second = sfh.read_spectrum(two), sfh.read_spectrum(two, row=1, redshift=0)
    assert_read(second, slice(150, 300))
    assert first.flux.size == 150 and first.redshift == 0.1 and "row=1" in first.notices
    with pytest.raises(ValueError, match="row=0 to 19"):
        sfh.read_spectrum({"wave": WAVELENGTH, "flux": np.tile(FLUX, (20, 1))})


FEW = np.arange(301) % 30 == 3


@pytest.mark.parametrize(
    ("name", "values", "choice", "kept"),
    [
        ("mask", FEW, None, ~FEW),
        ("mask", ~FEW, None, ~FEW),
        ("mask", ~FEW, {"flag": "mask"}, FEW),
        ("mask", FEW, {"good": "mask"}, FEW),
        ("mask", FEW, {"flag": None}, slice(None)),
        ("weight", ~FEW, None, ~FEW),
        ("bad_pixels", ~FEW, None, FEW),
        ("DQ", np.full(301, -(2**31)), None, slice(None)),
        ("DQ", np.full(301, np.nan), None, slice(None)),
        ("QUAL", 4 + FEW, None, ~FEW),
    ],
)
def test_the_sense_of_a_mask(name, values, choice, kept):
    table = {"wave": WAVELENGTH, "flux": FLUX, "err": ERROR, name: values}
    assert_read(sfh.read_spectrum(table, columns=choice), kept)


@pytest.mark.parametrize("power", POWERS.values())
@pytest.mark.parametrize("layout", ["extension", "row", "column"])
def test_unnamed_errors_are_known_by_the_scatter(layout, power):
    axis = fits.Header({"CRVAL1": 4000.0, "CDELT1": 10.0, "CRPIX1": 1.0})
    sky = np.full(301, 1e-14)
    source = {
        "extension": fits.HDUList(
            [fits.PrimaryHDU(FLUX, axis), fits.ImageHDU(sky), fits.ImageHDU(ERROR**power)]
        ),
        "row": fits.PrimaryHDU(np.array([FLUX, sky, ERROR**power]), axis),
        "column": np.c_[WAVELENGTH, FLUX, ERROR**power],
    }[layout]
    assert_read(sfh.read_spectrum(source))


def test_what_astropy_gives_for_a_fits_file(tmp_path):
    columns = {
        "wave": (WAVELENGTH / 10, "nm"),
        "flux": (FLUX * 10, "W/m2/um"),
        "err": (ERROR * 10, "W/m2/um"),
    }
    fits_table(columns).writeto(path := tmp_path / "table.fits")
    with fits.open(path) as hdus:
        for source in (
            hdus,
            hdus[1],
            hdus[1].data,
            fits.getdata(path, header=True),
            Table.read(path),
        ):
            assert_read(sfh.read_spectrum(source))
    with pytest.raises(ValueError, match="give the file or its HDU"):
        sfh.read_spectrum(FLUX)


def test_comments_give_the_redshift_the_frame_and_the_medium(tmp_path):
    def read(header, wavelength=WAVELENGTH):
        np.savetxt(path := tmp_path / "galaxy.txt", np.c_[wavelength, FLUX, ERROR], header=header)
        return sfh.read_spectrum(path)

    assert read("NGC 1, z = 0.05").redshift == 0.05
    for innocent in ("Z = 0.02", "wavelength range: 400 nm to 700 nm", "flux at 5500 A is 3 mJy"):
        assert_read(spectrum := read(innocent))
        assert spectrum.redshift_source == "missing"
    rest = read("redshift: 0.25\nRest-frame wavelength in nm", WAVELENGTH / 12.5)
    np.testing.assert_allclose(rest.wavelength, WAVELENGTH)
    assert read("wavelength in air").wavelength[100] == pytest.approx(5001.39, abs=0.01)


def test_pickles_archives_and_links_are_refused(tmp_path):
    np.save(tmp_path / "pickle.npy", np.array([{}], dtype=object))
    with h5py.File(tmp_path / "elsewhere.h5", "w") as file:
        file.create_dataset("flux", (9,), "f8", external=[("other.bin", 0, 72)])
    with h5py.File(tmp_path / "huge.h5", "w") as file:
        file.create_dataset("flux", (10**5, 10**5), "f8", chunks=True)
    np.save(tmp_path / "cut.npy", np.c_[WAVELENGTH, FLUX])
    (tmp_path / "cut.npy").write_bytes((tmp_path / "cut.npy").read_bytes()[:900])
    for name, cause in (
        ("pickle.npy", "pickled"), ("elsewhere.h5", "other files"), ("huge.h5", "1 GB"),
        ("cut.npy", "cut short"),
    ):  # fmt: skip
        with pytest.raises(ValueError, match=cause):
            sfh.read_spectrum(tmp_path / name)
