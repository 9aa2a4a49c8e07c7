"""Every example in the README and the manual runs, page by page, and every link leads somewhere."""

import re
import shlex
import shutil

import numpy as np
import pytest
from support.data import REPOSITORY

from sfhwidgets import launch
from sfhwidgets.cli import main

PAGES = [REPOSITORY / "README.md", *sorted(REPOSITORY.glob("d*/*.md"))]


@pytest.fixture
def users_folder(real, tmp_path, monkeypatch, columns):
    """The files that the examples speak of."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(real / "galaxies/ngc7714.fits", tmp_path)
    shutil.copy(real / "surveys/spec-0266-51602-0001.fits", "spec-0266.fits")
    for name in ("a.txt", "b.txt"):
        np.savetxt(name, np.transpose(columns))
    (tmp_path / "galaxies.csv").write_text("path,redshift\na.txt,0.05\nb.txt,0.05\n")
    # The browser tests start real servers; here it is enough that the commands get that far.
    monkeypatch.setattr(launch, "serve", lambda *arguments: None)
    monkeypatch.setenv(launch.REQUEST, "{}")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(REPOSITORY)))
def test_page(page, users_folder):
    text, namespace = page.read_text(encoding="utf-8"), {}
    assert text.startswith("# ")
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    targets = re.search(r"\.PHONY:(.*)", (REPOSITORY / "Makefile").read_text())[1].split()
    assert set(re.findall(r"(?:^|`)make ([\w-]+)", text, re.MULTILINE)) <= set(targets)
    for language, code in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(code, namespace)
        for line in code.splitlines():
            if language == "sh" and line.startswith("sfhwidgets "):
                assert main(shlex.split(line, comments=True)[1:]) == 0, line
