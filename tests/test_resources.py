import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pooch
import pytest

from sfhwidgets.files import resources

CONTENT = b"a model"


@pytest.fixture
def served(tmp_path, monkeypatch):
    """A registry of one file, whose address is a server on loopback."""
    (site := tmp_path / "site").mkdir()
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=site))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    url = f"http://127.0.0.1:{server.server_port}/model.dat"
    entry = {"set/model.dat": (hashlib.sha256(CONTENT).hexdigest(), url)}
    monkeypatch.setattr(resources, "registry", lambda: entry)
    monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / "cache")
    monkeypatch.delenv("SFHWIDGETS_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield site / "model.dat", url
    server.shutdown()
    server.server_close()


def test_a_file_is_downloaded_once(served):
    served[0].write_bytes(CONTENT)
    assert resources.fetch("set/model.dat").read_bytes() == CONTENT
    served[0].unlink()
    assert resources.fetch("set/model.dat").read_bytes() == CONTENT


@pytest.mark.parametrize(("content", "cause"), [(None, "failed"), (b"tampered", "checksum")])
def test_a_bad_download_names_the_address_and_the_remedy(served, content, cause):
    if content:
        served[0].write_bytes(content)
    with pytest.raises(ValueError, match=f"{cause}.*{served[1]}.*SFHWIDGETS_DATA"):
        resources.fetch("set/model.dat")


def test_the_users_folder_comes_first_and_is_checked(served, tmp_path, monkeypatch):
    monkeypatch.setenv("SFHWIDGETS_DATA", str(tmp_path))
    (tmp_path / "set").mkdir()
    (local := tmp_path / "set/model.dat").write_bytes(CONTENT)
    assert resources.fetch("set/model.dat") == local
    local.write_bytes(b"changed")
    with pytest.raises(ValueError, match="checksum"):
        resources.fetch("set/model.dat")


def test_bundled_data_stays_under_20_mb():
    assert 1e6 < sum(path.stat().st_size for path in resources.bundled("data").rglob("*")) < 20e6
