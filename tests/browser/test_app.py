import json
import zipfile
from urllib.error import HTTPError

import numpy as np
import pytest
from playwright.sync_api import expect
from support.jupyter import Page, Server

import sfhwidgets as sfh


def test_from_a_text_file_without_a_redshift_to_an_exported_result(browser, real, tmp_path):
    galaxy = sfh.read_spectrum(real / "surveys/spec-0266-51602-0001.fits")
    np.savetxt(text := tmp_path / "galaxy.txt", np.c_[galaxy.wavelength, galaxy.flux, galaxy.error])
    file = [str(real / "galaxies/ngc7714.fits"), "--redshift", "0.00933", "--snr", "25"]
    with Server(tmp_path, "app", *file) as server:
        with pytest.raises(HTTPError, match="403"):
            server.request("/api/contents", token=False)
        (server.notebooks / "private.png").write_bytes(b"a plot")
        with pytest.raises(HTTPError, match="403"):
            server.request("/voila/files/private.png", token=False)
        page = Page(browser, server, (1366, 768))
        explorer = page.open_app()
        assert explorer.find(".sfh-example select").input_value() == "ngc7714.fits"
        page.page.evaluate("clicks = 0; addEventListener('pointerdown', () => clicks++, true)")

        explorer.upload(text)
        expect(explorer.find(".sfh-read")).to_contain_text("errors from the file")
        expect(explorer.find(".sfh-remedy")).to_contain_text("Use z = 0.021")
        for part in (".sfh-xi-alpha", ".sfh-column-alpha", ".sfh-answer", ".sfh-banner"):
            box = explorer.find(part).bounding_box()
            assert box["y"] + box["height"] <= 768 and box["x"] + box["width"] <= 1366
        explorer.click("remedy")
        expect(explorer.find(".sfh-remedy")).to_have_text("Find smallest ξ")
        explorer.click("remedy")
        explorer.find("button.sfh-export").click()
        with zipfile.ZipFile(explorer.download(".zip", tmp_path)) as archive:
            result = sfh.load(archive.extract("galaxy.nc", tmp_path))
        assert page.page.evaluate("clicks") + 2 <= 8  # Two more choose the file in its dialog.
        assert result.redshift == pytest.approx(galaxy.redshift, abs=3e-4)
        assert result.alpha_prior_xi != 0.5 and not result.attrs["flags"]
        assert abs(result.alpha_mean_index.sel(log_age=slice(8.0, 9.8)) - 1).max() <= 0.2

        answer = explorer.find(".sfh-answer td:nth-child(2)").all_inner_texts()
        page.page.reload()
        expect(page.panel().find(".sfh-answer td:nth-child(2)")).to_have_text(answer)
        assert len(json.loads(server.request("/api/kernels"))) == 1
        assert page.errors == []
        page.close()


def test_only_the_address_is_printed_and_it_opens_the_explorer(browser, tmp_path):
    with Server(tmp_path, "app") as server:
        page = Page(browser, server)
        page.page.goto(server.log.read_text().splitlines()[0].split()[-1])
        page.panel().press("xi-alpha")
        assert server.log.read_text().splitlines()[1:] == ["Press Ctrl+C to stop it."]
        page.close()


def test_a_configuration_cannot_turn_the_token_off(tmp_path):
    server = Server(tmp_path, "lab", config={"IdentityProvider": {"token": ""}})
    with server, pytest.raises(HTTPError, match="403"):
        server.request("/api/contents", token=False)
    assert "?token=" in server.log.read_text()
