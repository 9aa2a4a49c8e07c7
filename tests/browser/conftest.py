import pytest
from support.jupyter import CHROMIUM, Page, Server, chromium


@pytest.fixture(scope="package")
def browser(missing):
    if CHROMIUM is None:
        missing("there is no Chromium on the PATH")
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="package")
def server(browser, tmp_path_factory):
    with Server(tmp_path_factory.mktemp("lab"), "lab") as started:
        yield started


@pytest.fixture
def page(browser, server):
    opened = Page(browser, server)
    yield opened
    opened.close()
    assert opened.errors == []


@pytest.fixture
def explorer(page):
    page.run("import sfhwidgets as sfh\nexplorer = sfh.Explorer()\nexplorer")
    return page.panel()
