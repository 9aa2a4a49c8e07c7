import io
import json

import numpy as np
import pytest
from astropy.io import fits
from matplotlib.image import imread
from support import cubes

import sfhwidgets as sfh
from sfhwidgets.commands import launch
from sfhwidgets.widgets.explorer import app


@pytest.fixture(scope="module")
def cube():
    return sfh.load_example("mock-cube").isel(y=slice(9, 12), x=slice(8, 11))


def click(ui, across, down):
    place = {"relativeX": across, "relativeY": down, "type": "click"}
    ui["map"]._on_event(place | {"boundingRectWidth": 1, "boundingRectHeight": 1})


def picture(ui):
    return imread(io.BytesIO(ui["map-picture"].value))


def test_a_click_opens_a_bin_and_its_priors_go_to_all(drive, cube):
    ui = drive(sfh.Explorer(cube, use_lines=False))
    first = ui.panel.maps
    assert ui["fit-all"].disabled and ui["stepper"].layout.display == "none"
    click(ui, 0.1, 0.1)
    place = first.bin_map.values[-1, 0]
    assert ui.panel.posterior.attrs["name"].endswith(f"bin {place}")
    np.testing.assert_allclose(ui.panel.posterior.alpha, first.alpha[place], atol=1e-9)

    ui["xi-alpha"].value = 1.0
    ui["brush"].value = "exclude"
    ui.enter("range", "5000 5200")
    ui["distance-mpc"].value = "100"
    assert not ui["fit-all"].disabled
    ui["fit-all"].click()
    second = ui.panel.maps
    assert ui["fit-all"].disabled and (second.alpha_dof < first.alpha_dof).all()
    click(ui, 0.9, 0.9)
    np.testing.assert_allclose(
        ui.panel.posterior.alpha, second.alpha[second.bin_map[0, -1]], atol=1e-6
    )
    files = ui.downloads()
    (maps,) = (content for name, content in files.items() if name.endswith("-maps.fits"))
    assert fits.getdata(io.BytesIO(maps), "AGE").shape == (3, 3)
    again = drive(sfh.Explorer(second))
    assert again["xi-alpha"].value == 1.0 and again["fit-all"].disabled


def test_the_map_follows_its_controls_and_goes_with_the_cube(drive, cube):
    ui = drive(sfh.Explorer(cube))
    today = picture(ui)
    ui["map-age"].value = 9.9
    assert picture(ui)[..., :3].mean() < today[..., :3].mean() - 0.03
    assert ui["map-age"].description == "7.9 Gyr ago"
    ui["map-of"].value = "sfr"
    ui["map-age"].value = 6.2
    assert "prior decides" in ui["map"]._legend.value
    ui["target-snr"].value = "1e6"
    assert "No bin reaches" in ui.status and "target_snr" not in ui.status
    before = ui.panel.maps.bin.size
    ui["target-snr"].value = "25"
    assert ui.panel.maps.bin.size < before
    ui["example"].value = "manga-old"
    assert ui.panel.maps is None and ui["map"].layout.display == "none"


def test_the_app_asks_for_a_redshift_and_comes_back_to_its_bin(drive, tmp_path, monkeypatch):
    flux, sigma = (values[:, :1, :2] for values in cubes.planes())
    arms = [
        cubes.plain(
            tmp_path / f"{at}.fits", cubes.linear(at) | {"REDSHIFT": "?"}, FLUX=flux, ERR=sigma
        )
        for at in (4200, 5000)
    ]
    request = {"file": " + ".join(map(str, arms)), "options": {}, "memory": str(tmp_path)}
    monkeypatch.setenv(launch.REQUEST, json.dumps(request))
    ui = drive(app())
    assert "set ‘redshift’" in ui.status
    ui["redshift"].value = "0.02"
    click(ui, 0.2, 0.3)
    name = ui.panel.posterior.attrs["name"]
    back = drive(app())
    assert back.panel.posterior.attrs["name"] == name == "4200, bin 1"
    assert back.panel.maps.attrs["reused"] == 2 and back.panel.maps.redshift[0] == 0.02


def test_the_laboratory_plans_each_coverage(drive):
    ui = drive(sfh.Laboratory("constant"))
    ui.tab("Plan an observation")
    curves = ui["plan"]._curves.y
    optical = sfh.plan_observation(
        ui.panel.spectrum, 20, windows="paper-optical", resolving_power=200
    )
    assert curves[0, 3] == pytest.approx(optical.alpha_dof.item(), rel=1e-5)
    assert (curves[-1] > curves[0]).all()
    ui["exact-models"].value = True
    assert (ui["plan"]._curves.y[:, -1] > curves[:, -1] + 2).all()
    for name in ui["gain"].options:
        ui["gain"].value = name[1]
        assert name[0] in ui["plan"]._caption.value


def test_the_infrared_box(drive):
    ui = drive(sfh.Explorer())
    ui["infrared"].value = "6e9 +- 1e8"
    assert ui.panel.posterior.absorbed_luminosity.item() == pytest.approx(6e9, rel=0.05)
    assert ui["infrared"].value == "6e9 ± 1e8" and ui.repeated().equals(ui.panel.posterior)
    ui["infrared"].value = "10.2"
    assert "logarithm" in ui.status and ui["infrared"].value == "6e9 ± 1e8"
    ui["infrared"].value = ""
    assert "infrared" not in ui.panel.posterior.dims
