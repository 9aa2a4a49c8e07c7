from urllib.error import HTTPError

import pytest
from support.jupyter import Page, Server


def test_the_app_opens_live_on_a_real_file_behind_a_token(browser, real, tmp_path):
    file = [str(real / "galaxies/ngc7714.fits"), "--redshift", "0.00933", "--snr", "25"]
    with Server(tmp_path, "app", *file) as server:
        with pytest.raises(HTTPError, match="403"):
            server.request("/api/contents", token=False)
        (server.notebooks / "private.png").write_bytes(b"a plot")
        with pytest.raises(HTTPError, match="403"):
            server.request("/voila/files/private.png", token=False)
        page = Page(browser, server, (1280, 800))
        explorer = page.open_app()
        assert explorer.find(".sfh-example select").input_value() == "ngc7714.fits"
        with explorer.redrawing(".sfh-column-alpha .sfh-mean-index"):
            explorer.press("xi-alpha")
        for part in (".sfh-xi-alpha", ".sfh-column-alpha", ".sfh-verdict"):
            box = explorer.find(part).bounding_box()
            assert box["y"] + box["height"] <= 800 and box["x"] + box["width"] <= 1280
        assert page.errors == []
        page.close()


def test_a_configuration_cannot_turn_the_token_off(tmp_path):
    server = Server(tmp_path, "lab", config={"IdentityProvider": {"token": ""}})
    with server, pytest.raises(HTTPError, match="403"):
        server.request("/api/contents", token=False)
    assert "?token=" in server.log.read_text()
