"""A real server, started by the product's own command, and a real Chromium on its pages."""

import json
import os
import secrets
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager
from urllib.parse import urlparse

import nbformat
from playwright.sync_api import expect, sync_playwright

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
PATIENCE = 90_000  # ms
expect.set_options(timeout=PATIENCE / 3)


class Server:
    def __init__(self, folder, *command, program=(sys.executable, "-m", "sfhwidgets"), config=None):
        self.notebooks, self.token = folder / "notebooks", secrets.token_hex(12)
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        self.url = f"http://127.0.0.1:{port}"
        private = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
        environment = os.environ | {name: str(folder / name) for name in private}
        (folder / private[0]).mkdir(parents=True)
        settings = {"LabApp": {"expose_app_in_browser": True}} | (config or {})
        (folder / private[0] / "jupyter_server_config.json").write_text(json.dumps(settings))
        quiet = folder / private[0] / "lab/user-settings/@jupyterlab/apputils-extension"
        quiet.mkdir(parents=True)
        (quiet / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}')
        self.log = folder / "server.log"
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                [*program, *command, "--no-browser", "--port", str(port), "--dir", self.notebooks],
                env=environment | {"JUPYTER_TOKEN": self.token},
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        deadline = time.monotonic() + PATIENCE / 1000
        while not self._answers():
            if self.process.poll() is not None or time.monotonic() > deadline:
                self.stop()
                raise RuntimeError(self.log.read_text())
            time.sleep(0.2)

    def request(self, path, method="GET", token=True):
        headers = {"Authorization": f"token {self.token}"} if token else {}
        request = urllib.request.Request(self.url + path, headers=headers, method=method)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            request, timeout=20
        ) as reply:
            return reply.read()

    def _answers(self):
        try:
            return bool(self.request("/api", token=False))
        except OSError:
            return False

    def end_kernels(self):
        for kernel in json.loads(self.request("/api/kernels")):
            self.request(f"/api/kernels/{kernel['id']}", "DELETE")

    def stop(self):
        self.process.terminate()
        try:
            self.process.wait(20)
        except subprocess.TimeoutExpired:
            self.process.kill()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        yield browser
        browser.close()


class Page:
    """A page that cannot leave loopback, and that collects its errors."""

    def __init__(self, browser, server, size=(1400, 1300)):
        self.server, self.errors = server, []
        self.page = browser.new_context(viewport={"width": size[0], "height": size[1]}).new_page()
        self.page.set_default_timeout(PATIENCE)
        self.page.route(
            lambda url: urlparse(url).hostname != "127.0.0.1", lambda route: route.abort()
        )
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))

    def open_app(self, query=""):
        self.page.goto(f"{self.server.url}/?token={self.server.token}")
        if query:
            self.page.goto(f"{self.server.url}/voila/render/app.ipynb?{query}")
        return self.panel()

    def open_notebook(self, name):
        workspace = secrets.token_hex(4)
        self.page.goto(
            f"{self.server.url}/lab/workspaces/{workspace}/tree/{name}?token={self.server.token}"
        )
        self.page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget"
            "?.sessionContext?.session?.kernel?.status === 'idle'"
        )
        self.command("notebook:run-all-cells")

    def run(self, *cells):
        """Open a new notebook of these cells in JupyterLab, and run them."""
        name = f"test-{secrets.token_hex(4)}.ipynb"
        notebook = nbformat.v4.new_notebook(
            cells=[nbformat.v4.new_code_cell(cell) for cell in cells],
            metadata={"kernelspec": {"name": "python3", "display_name": "Python 3"}},
        )
        nbformat.write(notebook, self.server.notebooks / name)
        self.open_notebook(name)

    def rerun(self, *cells):
        """Put this code in the open notebook's last cells, and run them all."""
        self.page.evaluate(
            """async (sources) => {
                const cells = window.jupyterapp.shell.currentWidget.model.sharedModel.cells;
                cells.slice(-sources.length).forEach((cell, i) => cell.setSource(sources[i]));
                await window.jupyterapp.commands.execute("notebook:run-all-cells");
            }""",
            list(cells),
        )

    def command(self, name, **arguments):
        self.page.evaluate(
            "([name, a]) => { window.jupyterapp.commands.execute(name, a) }", [name, arguments]
        )

    def use_theme(self, name):
        setting = json.dumps({"raw": json.dumps({"theme": f"JupyterLab {name}"})})
        self.page.request.put(
            f"{self.server.url}/lab/api/settings/@jupyterlab/apputils-extension:themes",
            data=setting,
            headers={"Authorization": f"token {self.server.token}"},
        )

    def python(self, code):
        """What this code prints in the notebook's kernel."""
        return self.page.evaluate(
            """async (code) => {
                const kernel = window.jupyterapp.shell.currentWidget.sessionContext.session.kernel;
                const future = kernel.requestExecute({code});
                let text = "";
                future.onIOPub = ({content}) => { text += content.text ?? content.evalue ?? "" };
                await future.done;
                return text.trim();
            }""",
            code,
        )

    def panel(self, number=0):
        panel = Panel(self.page, self.page.locator(".sfh-panel").nth(number))
        panel.find(".sfh-column-alpha .sfh-mean-index path.line[d]").last.wait_for(state="attached")
        return panel

    def close(self):
        self.page.context.close()
        self.server.end_kernels()


class Panel:
    def __init__(self, page, root):
        self.page, self.root = page, root

    def find(self, selector):
        return self.root.locator(selector)

    @property
    def status(self):
        return self.find(".sfh-status").inner_text()

    @contextmanager
    def changing(self):
        """Wait, after the block, for the status that every action sets last."""
        before = self.find(".sfh-verdict").get_attribute("data-revision")
        yield
        self.find(f'.sfh-verdict:not([data-revision="{before}"])').wait_for()

    def wait_for(self, text):
        expect(self.find(".sfh-status")).to_contain_text(text, timeout=PATIENCE)

    def press(self, slider, key="ArrowRight"):
        with self.changing():
            self.find(f".sfh-{slider} .noUi-handle").first.press(key)

    def select(self, name, label):
        with self.changing():
            self.find(f".sfh-{name} select").select_option(label=label)

    def click(self, name):
        with self.changing():
            self.find(f"button.sfh-{name}, .sfh-{name} input").click()

    def type(self, name, text):
        box = self.find(f".sfh-{name} input")
        box.fill(text)
        box.press("Enter")

    def enter(self, name, text):
        with self.changing():
            self.type(name, text)

    def point(self, plot, across, down=0.5):
        """The place on the page at these fractions of a plot's width and height."""
        (figure := self.find(f"{plot} .bqplot")).scroll_into_view_if_needed()
        box = figure.bounding_box()
        return box["x"] + across * box["width"], box["y"] + down * box["height"]

    def tooltip(self, selector):
        """Hover over a control, and return the text that appears."""
        control = self.find(selector)
        control.hover()
        after = "getComputedStyle(control, '::after')"
        self.page.wait_for_function(
            f"control => {after}.content !== 'none' && {after}.opacity === '1'",
            arg=control.element_handle(),
        )
        clipping = control.evaluate(
            """control => {
                for (let box = control; box.closest(".sfh-panel"); box = box.parentElement)
                    if (getComputedStyle(box).overflow !== "visible") return box.className;
            }"""
        )
        assert clipping is None, clipping
        return control.evaluate(f"control => {after}.content")

    def download(self, ending, folder):
        with self.page.expect_download() as download:
            self.find(f'a[download$="{ending}"]').last.click()
        download.value.save_as(path := folder / download.value.suggested_filename)
        return path

    def unfold(self, title):
        self.find(".jupyter-widget-Collapse-header").filter(has_text=title).click()

    def tab(self, label):
        if not self.find(".sfh-tabs").is_visible():
            self.find(".sfh-more .jupyter-widget-Collapse-header").click()
        self.find(".sfh-tabs .lm-TabBar-tab").filter(has_text=label).click()

    def upload(self, path):
        with self.changing():
            with self.page.expect_file_chooser() as chooser:
                self.find("button.sfh-upload").click()
            chooser.value.set_files(path)

    def curves(self, plot):
        return self.find(f"{plot} path.line").evaluate_all(
            "paths => paths.map(p => p.getAttribute('d')).join()"
        )

    @contextmanager
    def redrawing(self, plot):
        """Wait, after the block, until the curves of a plot have changed."""
        before = self.curves(plot)
        yield
        self.page.wait_for_function(
            "([root, plot, before]) => [...root.querySelectorAll(plot + ' path.line')]"
            ".map(p => p.getAttribute('d')).join() !== before",
            arg=[self.root.element_handle(), plot, before],
        )

    def drag(self, start, end):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=4)
        self.page.mouse.up()

    def brush(self, start, end):
        """Drag across the spectrum, between two fractions of its width."""
        self.drag(*(self.point(".sfh-spectrum", at) for at in (start, end)))

    def drag_to(self, mode):
        self.find(".sfh-brush button").filter(has_text=mode).click()
