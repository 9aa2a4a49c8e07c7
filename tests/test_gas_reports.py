"""The gas in the summary, the tables, the stacks, the maps and the figures."""

import csv
import io

import numpy as np
import pytest
from astropy.io import fits
from support.gas import SURVEY, with_gas

import sfhwidgets as sfh
from sfhwidgets.analysis.gas_lines import bpt_ratios
from sfhwidgets.analysis.stack import digest, failure, stack
from sfhwidgets.cli import main
from sfhwidgets.cubes.dataset import cube_dataset
from sfhwidgets.files.maps import map_of, offered
from sfhwidgets.files.tables import main_table
from sfhwidgets.files.text_tables import as_csv
from sfhwidgets.reports import html
from sfhwidgets.reports.gas import bpt_strokes
from sfhwidgets.spectra.dataset import galaxy_attributes
from sfhwidgets.widgets.parts import find

FORMING = {"alpha": "constant", "ebv": 0.1, "velocity_dispersion": 90}


@pytest.fixture(scope="module")
def lit():
    return with_gas(FORMING, nitrogen=0.2, oxygen=1.0)[1]


@pytest.fixture(scope="module")
def forming(lit):
    return sfh.invert(lit)


@pytest.fixture(scope="module")
def dead():
    return sfh.invert(sfh.load_example("manga-old"))


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def with_flux(fit, **fluxes):
    """The fit with these lines at other multiples of their errors."""
    fit = fit.copy(deep=True)
    for line, sigmas in fluxes.items():
        for name in ("gas_flux", "gas_ew"):
            fit[name].loc[line] = sigmas * fit[f"{name}_std"].loc[line]
    return fit


def test_the_summary_has_one_block_for_the_gas(forming, dead, fit):
    before, block = sfh.summary(forming).split("The gas:")
    for words in (
        "star-forming",
        "Dispersion",
        "E(B−V) from H lines",
        "SFR from Hα",
        "[N II] 6585",
    ):
        assert words in block and words in html.posterior_html(forming)
    assert "Gas velocity" not in before and "at most" not in block
    assert "at most" in sfh.summary(forming.assign_attrs(gas_class="AGN"))
    assert "[N II]" not in sfh.summary(with_flux(forming, NII_6585=1))
    assert "No emission line is seen." in sfh.summary(dead)
    assert "emission" not in sfh.summary(fit) and html.gas_html(fit) == ""


def test_a_stack_has_every_line_and_nan_for_what_is_not_measured(forming, dead, fit, tmp_path):
    digests = {"forming": digest(forming), "dead": digest(dead), "mock": digest(fit)}
    sfh.save(stack("object", digests | {"lost": failure("no file")}, "name"), tmp_path / "all.nc")
    stacked = sfh.load(tmp_path / "all.nc")
    assert stacked.gas_class.values.tolist() == ["star-forming", "none", "", ""]
    assert set(stacked.gas_line.values) == {*forming.gas_line.values, *dead.gas_line.values}
    for place, own in enumerate((forming, dead)):
        for name in ("gas_flux", "gas_flux_std", "gas_ew"):
            np.testing.assert_array_equal(stacked[name][place].dropna("gas_line"), own[name])
    assert stacked.gas_flux[2:].isnull().all() and not stacked.gas_is_seen[1:].any()
    for name in ("gas_velocity", "gas_dispersion_std", "gas_ebv", "sfr_halpha"):
        assert stacked[name][0] == forming[name] and stacked[name][1:].isnull().all()

    first, second, *_ = rows_of(as_csv(main_table(stacked)))
    halpha = forming.gas_flux.loc["Halpha"].item()
    assert float(first["Halpha_flux [erg/s/cm2]"]) == pytest.approx(halpha, rel=1e-6, abs=0)
    assert second["Halpha_is_seen"] == "False" and second["gas_velocity [km/s]"] == ""
    assert "star-forming" in sfh.summary(stacked)
    for panels in (["bpt"], ["bpt", "history"]):
        assert sfh.figure(stacked, panels=panels).axes[0].get_xlabel() == "log [N II]/Hα"
    assert "gas_line" not in stack("object", {"mock": digests["mock"]}, "name").dims


def test_the_place_in_the_bpt_diagram_is_a_point_a_limit_or_none(forming):
    point = bpt_ratios(forming)
    assert (np.abs(point.value[:, 0] - np.log10([0.2, 1.0])) < 3 * point.error[:, 0]).all()
    assert not point.side.any()
    upper = bpt_ratios(with_flux(forming, NII_6585=-1))
    limit = 2 * forming.gas_flux_std.loc["NII_6585"] / forming.gas_flux.loc["Halpha"]
    assert upper.side[:, 0].tolist() == [-1, 0]
    assert 10 ** upper.value[0, 0] == pytest.approx(limit.item())
    assert np.nanmax(bpt_strokes(upper)[0]) == upper.value[0, 0]
    assert bpt_ratios(with_flux(forming, Hbeta=1)).side[:, 0].tolist() == [0, 1]
    assert not bpt_ratios(with_flux(forming, Hbeta=1, OIII_5008=1)).value.size
    assert not bpt_ratios(forming.drop_sel(gas_line="NII_6585")).value.size


def test_the_figure_has_the_diagram_and_scales_on_the_continuum(forming, dead):
    spectrum, _, diagram, *_ = sfh.figure(forming).axes
    assert diagram.get_ylabel() == "log [O III]/Hβ"
    model = next(line for line in spectrum.lines if line.get_label() == "model").get_ydata()
    assert np.median(model) > 0.25 * spectrum.get_ylim()[1] and model.max() > spectrum.get_ylim()[1]
    assert len(sfh.figure(forming, columns=1, panels=["spectrum", "bpt"]).axes) == 3
    with pytest.raises(ValueError, match="list any of"):
        sfh.figure(dead, panels=["bpt"])


def test_the_command_line_writes_the_lines(lit, forming, tmp_path):
    sfh.save(lit, path := tmp_path / "lit.nc")
    table = tmp_path / "gas.csv"
    assert main(["invert", str(path), "--no-compare-bases", "--gas-table", str(table)]) == 0
    rows = {row["gas_line"]: row for row in rows_of(table.read_text())}
    assert list(rows) == forming.gas_line.values.tolist()
    width = forming.gas_ew.loc["Halpha"].item()
    assert float(rows["Halpha"]["gas_ew [Angstrom]"]) == pytest.approx(width)
    assert main(["invert", str(path), str(path), "--gas-table", str(table)]) != 0


def test_maps_of_the_gas_are_blank_where_no_line_is_seen(lit, tmp_path):
    quiet = sfh.mock_spectrum(truth={"alpha": "quenched"}, **SURVEY)
    flux, error = (np.array([[lit[k], lit[k], quiet[k]]]) for k in ("flux", "error"))
    cube = cube_dataset(lit.wavelength.values, lit.resolving_power.values, flux, error, error > 0)
    attrs, _ = galaxy_attributes("three spaxels", SURVEY["redshift"], None, 0.0)
    cube = cube.assign_attrs(attrs, wcs="", spaxel_arcsec=0.5, error_source="stated", notices="")
    maps = sfh.invert_cube(cube, bin_map=np.array([[0, 0, 1]]), workers=1, progress=False)

    of_gas = ["halpha", "gas_velocity", "gas_dispersion", "gas_ebv", "nii_halpha", "gas_class"]
    assert set(of_gas) < set(offered(maps))
    for quantity in of_gas:
        assert np.isfinite(map_of(maps, quantity).values).tolist() == [True, False]
    brightness = maps.gas_flux.sel(gas_line="Halpha")[0] / (2 * 0.5**2)
    assert map_of(maps, "halpha").values[0] == pytest.approx(np.log10(brightness.item()))
    ratio = map_of(maps, "nii_halpha")
    assert abs(ratio.values[0] - np.log10(0.2)) < 3 * ratio.errors[0]
    sfh.save(maps, tmp_path / "maps.fits")
    assert fits.getheader(tmp_path / "maps.fits", "GAS_VELOCITY")["BUNIT"] == "km/s"
    assert "gas velocity (km/s)" in [axes.get_title() for axes in sfh.figure(maps).axes]
    assert "1 star-forming" in sfh.summary(maps)
    with fits.open(tmp_path / "maps.fits") as hdus:
        first = maps.isel(bin=0)
        for name, wanted in {
            "METALLICITY": first.log_metallicity_light,
            "M_H": first.log_metallicity_light - np.log10(0.02),
            "T50": first.t50,
            "T90_ERR": first.t90_std,
            "SSFR": np.log10(first.ssfr_100myr),
            "MASS_TO_LIGHT": first.mass_to_light,
        }.items():
            assert hdus[name].data[0, 0] == pytest.approx(wanted.item(), abs=1e-5), name
        classes = hdus["GAS_CLASS"]
        assert classes.header[f"CLASS{classes.data[0, 0]:.0f}"] == "star-forming"
    assert not set(of_gas) & set(offered(maps.isel(bin=[1])))

    explorer = sfh.Explorer(maps)
    find(explorer, "map-of").value = "halpha"
    assert "log Hα" in find(explorer, "map-words").value
    find(explorer, "map-of").value = "gas_class"
    assert "star-forming" in find(explorer, "map").children[-1].value
    explorer.close()
