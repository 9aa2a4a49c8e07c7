import pytest
from support.jupyter import CHROMIUM, Page, Server, chromium


@pytest.fixture(scope="package")
def browser(missing):
    if CHROMIUM is None:
        missing("there is no Chromium on the PATH")
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="package")
def notebook(browser, tmp_path_factory):
    """One notebook in JupyterLab, which the tests share: starting a kernel takes long."""
    with Server(tmp_path_factory.mktemp("lab"), "lab") as server:
        opened = Page(browser, server)
        opened.run("import sfhwidgets as sfh", "", "")
        yield opened
        opened.close()


@pytest.fixture
def page(notebook):
    notebook.errors.clear()
    yield notebook
    errors = list(notebook.errors)
    notebook.rerun("", "")
    notebook.python("[panel.close() for panel in map(globals().get, ('explorer', 'lab')) if panel]")
    assert errors == []


@pytest.fixture
def explorer(page):
    page.rerun("explorer = sfh.Explorer()\nexplorer", "")
    return page.panel()
