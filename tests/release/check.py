"""Install the project as a new user would, away from the checkout, and use it.

Usage: check.py wheel|git. Not part of the pytest suite, because it needs a package index.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
from support.data import REPOSITORY
from support.jupyter import CHROMIUM, Page, Server, chromium


def install(kind, folder):
    source = f"git+{REPOSITORY.as_uri()}"
    if kind == "wheel":  # Built from the sdist, so that is checked too.
        subprocess.run([sys.executable, "-m", "build", "-q", "-o", folder, REPOSITORY], check=True)
        source = next(folder.glob("*.whl"))
    subprocess.run([sys.executable, "-m", "venv", folder / "env"], check=True)
    command = [folder / "env/bin/pip", "install", "--no-compile"]
    if uv := os.environ.get("UV"):
        command = [uv, "pip", "install", "--python", folder / "env/bin/python"]
    subprocess.run([*command, "-q", source], check=True)
    assert list(folder.glob("env/lib/*/site-packages/sfhwidgets/py.typed"))
    return folder / "env/bin/sfhwidgets"


def main(kind):
    os.environ.pop("SFHWIDGETS_DATA", None)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        program = install(kind, folder)
        command = [program, "invert", "manga-old", "-o", "fit.nc"]
        printed = subprocess.check_output(command, cwd=folder, text=True)
        assert "· converged" in printed and (folder / "fit.nc").is_file()
        print(f"{kind}: sfhwidgets invert works")
        if CHROMIUM is None:
            sys.exit("There is no Chromium on the PATH to check the app and the lab with.")
        with chromium() as browser:
            for command in ("app", "lab"):
                with Server(folder / command, command, program=[program]) as server:
                    page = Page(browser, server)
                    if command == "app":
                        page.open_app()
                    else:
                        page.open_notebook("01-tour.ipynb")
                    panel = page.panel()
                    with panel.redrawing(".sfh-column-alpha .sfh-mean-index"):
                        panel.press("xi-alpha")
                    assert page.errors == []
                    page.close()
                print(f"{kind}: sfhwidgets {command} works")


if __name__ == "__main__":
    main(sys.argv[1])
