"""A file's name says its format, and astropy is the judge of what was written."""

import gzip
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from astropy import units
from astropy.io import fits
from astropy.table import Table
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import sfhwidgets as sfh
from sfhwidgets.cli import main
from sfhwidgets.files import maps as images
from sfhwidgets.files.formats import FORMAT_VERSION

pytestmark = pytest.mark.filterwarnings("error::astropy.utils.exceptions.AstropyWarning")

FORMATS = Path(__file__).parent / "formats"
TEXT = st.text("aAx0 _'\\\n\t\x00\x7fÅχ☉😀", max_size=6)
# Among them are names that differ only in case, and those of the file's own tables.
NAMES = st.sampled_from(["a", "A", "results", "variables", "α β", "x" * 90])
ATTRIBUTES = st.dictionaries(
    TEXT | st.sampled_from(["units", "long_name", "name", "redshift"]),
    TEXT | st.floats() | st.lists(st.integers(), max_size=2) | arrays.arrays("f4", 2),
    max_size=3,
)
DTYPES = ["?", "i1", "u1", "i2", "u4", "i8", "u8", "f2", "f4", ">f8", "c16", "U", "O"]


@st.composite
def datasets(draw):
    sizes = draw(st.dictionaries(NAMES, st.integers(0, 3), max_size=3))
    variables = {}
    for name in draw(st.lists(NAMES | TEXT, unique=True, max_size=5)):
        dims = draw(st.permutations(list(sizes)))[: draw(st.integers(0, 3))]
        dims = [name] if name in sizes else dims
        shape, dtype = [sizes[dim] for dim in dims], draw(st.sampled_from(DTYPES))
        if dtype in "UO":
            values = draw(arrays.arrays(object, shape, elements=TEXT)).astype(str).astype(dtype)
        else:
            # An index of pandas takes fewer types.
            values = draw(arrays.arrays("f8" if name in sizes else dtype, shape))
        variables[name] = xr.Variable(dims, values, draw(ATTRIBUTES))
    dataset = xr.Dataset(variables, attrs=draw(ATTRIBUTES))
    return dataset.set_coords([name for name in variables if draw(st.booleans())])


def assert_comes_back(dataset, path):
    sfh.save(dataset, path)
    with fits.open(path) as hdus:
        hdus.verify("exception")
    xr.testing.assert_identical(again := sfh.load(path), dataset)
    for name, variable in dataset.variables.items():
        assert again.variables[name].dtype.name == variable.dtype.name, name


@settings(max_examples=20)
@given(datasets())
def test_any_dataset_comes_back_from_fits(tmp_path, dataset):
    assert_comes_back(dataset, tmp_path / "any.fits")


@pytest.mark.parametrize("path", sorted(FORMATS.glob("*.nc")), ids=lambda path: path.stem)
def test_every_released_file_comes_back_from_fits(path, tmp_path):
    sfh.save(saved := sfh.load(path), tmp_path / "a.fits")
    xr.testing.assert_identical(sfh.load(tmp_path / "a.fits"), saved)


def test_a_fit_in_fits_serves_astropy(fit, tmp_path):
    assert_comes_back(fit, path := tmp_path / "a.FITS.gz")
    assert gzip.decompress(path.read_bytes()).startswith(b"SIMPLE")
    results, history = Table.read(path, hdu=1), Table.read(path, hdu="LOG_AGE")
    assert results["total_mass_formed"].quantity[0] == fit.total_mass_formed.item() * units.Msun
    assert history["sfr"].unit == units.Msun / units.yr
    np.testing.assert_array_equal(history["alpha_kernel"], fit.alpha_kernel)


def test_a_spectrum_and_a_basis_in_fits(mock, bc03, tmp_path):
    assert_comes_back(mock, path := tmp_path / "a.fit")
    xr.testing.assert_identical(sfh.read_spectrum(path), sfh.read_spectrum(mock))
    assert_comes_back(bc03.isel(wavelength=slice(5)), path)
    assert Table.read(path, hdu=1)["ionizing_rate"].unit == 1 / units.s / units.Msun


def test_maps_keep_their_images_and_come_back(tmp_path):
    cube = sfh.load_example("mock-cube").isel(x=slice(9, 12), y=slice(9, 12))
    cube = cube.isel(wavelength=slice(300))
    maps = sfh.invert_cube(cube, bin_map=np.zeros((3, 3), int), workers=1, progress=False)
    assert_comes_back(maps, path := tmp_path / "maps.fits")
    (earlier := images.as_fits(maps)).writeto(tmp_path / "earlier.fits")
    with fits.open(path) as hdus:
        assert [hdu.name for hdu in hdus[: len(earlier)]] == [hdu.name for hdu in earlier]
    with pytest.raises(ValueError, match="only the images"):
        sfh.load(tmp_path / "earlier.fits")
    assert_comes_back(maps.isel(bin=0), path)


@pytest.mark.parametrize("name", ["a.csv", "a.ECSV"])
def test_a_table_is_real_and_is_said_to_be_only_a_table(fit, tmp_path, name):
    with pytest.warns(sfh.AssumptionWarning, match=r"only the main table.*\.nc or \.fits"):
        sfh.save(fit, path := tmp_path / name)
    table = Table.read(path, format=f"ascii{path.suffix.lower()}")
    np.testing.assert_allclose(table.columns[4], fit.sfr, rtol=1e-7)
    with pytest.raises(ValueError, match=r"is a table, and not a whole fit.*\.nc or \.fits"):
        sfh.load(path)


def test_ecsv_has_units_and_descriptions(mock, tmp_path):
    sfh.save(catalogue := sfh.load(FORMATS / "v1-catalogue.nc"), path := tmp_path / "a.ecsv")
    table = Table.read(path)
    assert list(table["name"]) == list(catalogue["name"].values)
    assert table["sfr_100myr"].unit == units.Msun / units.yr
    assert table["log_age_light"].unit == units.dex(units.yr)
    assert all(column.description for column in table.itercols())
    sfh.save(mock, path)
    np.testing.assert_allclose(sfh.read_spectrum(path).flux, mock.flux, rtol=1e-12)


def test_draws_are_rows(tmp_path):
    mass = xr.Variable(("chain", "draw"), np.arange(6.0).reshape(2, 3))
    variables = {"total_mass_formed": mass, "sfr": mass * xr.Variable("log_age", [1, 2])}
    samples = xr.Dataset(variables, {"chain": [0, 1]}, {"kind": "samples"})
    for name, options in (("a.fits", {"hdu": 1}), ("a.csv", {})):
        sfh.save(samples, tmp_path / name)
        table = Table.read(tmp_path / name, **options)
        assert list(table["total_mass_formed"]) == [0, 1, 2, 3, 4, 5]
        assert list(table["chain"]) == [0, 0, 0, 1, 1, 1]


@pytest.mark.parametrize("name", ["a.fits", "a.fits.gz", "a.csv", "a.ecsv"])
def test_netcdf_under_another_name_still_loads(tmp_path, name):
    shutil.copy(original := FORMATS / "v1-catalogue.nc", tmp_path / name)
    xr.testing.assert_identical(sfh.load(tmp_path / name), sfh.load(original))


def test_foreign_newer_and_damaged_fits_are_refused(mock, tmp_path):
    fits.writeto(data := tmp_path / "data.fits", np.ones(3))
    with pytest.raises(ValueError, match="not saved by sfhwidgets"):
        sfh.load(data)
    with pytest.raises(ValueError, match="would be lost"):
        sfh.save(mock, data)
    sfh.save(mock, path := tmp_path / "a.fits")
    whole = path.read_bytes()
    fits.setval(path, "SFHFORM", value=FORMAT_VERSION + 1)
    with pytest.raises(ValueError, match="upgrade sfhwidgets"):
        sfh.load(path)
    for cut in (whole[:3000], whole[:-3000], gzip.compress(whole)[:3000]):
        path.write_bytes(cut)
        with pytest.raises(ValueError, match="cut short"):
            sfh.load(path)


def test_the_command_line_goes_by_names(fit, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sfhwidgets.batch.recipe.Recipe.fit", lambda self, spectrum: fit)
    for _ in range(2):  # What it wrote may be written over.
        flags = "-o a.ecsv --table t.fits --gas-table g.csv.gz"
        assert main(["invert", "manga-old", *flags.split()]) == 0
        assert "a.ecsv gets only the main table" in capsys.readouterr().err
    for name in ("a.ecsv", "t.fits"):
        np.testing.assert_array_equal(Table.read(name)["sfr"].quantity.to("Msun/yr").value, fit.sfr)
    assert main(["invert", "manga-old", "--table", "t.txt", "--gas-table", "g.nc"]) == 0
    assert Path("t.txt").read_text().startswith("object,log_age")
    for name in ("t.fits", "g.csv.gz", "t.txt", "g.nc"):
        with pytest.raises(ValueError, match="is a table"):
            sfh.load(name)


def test_a_catalogue_resumes_and_is_not_lost(columns, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for file in ("a.txt", "é b.txt"):
        np.savetxt(file, np.transpose(columns))
    outputs = [Path("a.fits.gz"), Path("a.ecsv")]
    flags = "--redshift=0.05 --workers=1 -o a.fits.gz --table a.ecsv"
    command = ["invert", "a.txt", "é b.txt", *flags.split()]
    assert main(command) == 0
    Path("é b.txt").unlink()
    assert main(command) == 0 and "1 files are missing" in capsys.readouterr().out
    before = [path.read_bytes() for path in outputs]
    assert main([*command, "--xi=1"]) == 1
    assert [path.read_bytes() for path in outputs] == before
    assert Path("a-2.fits.gz").is_file() and Path("a-2.ecsv").is_file()
