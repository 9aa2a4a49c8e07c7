"""All that is public has its arguments, its result and an example, and the example is right."""

import doctest
import inspect

import pytest
from numpydoc.docscrape import NumpyDocString
from support.data import REPOSITORY

import sfhwidgets as sfh
from sfhwidgets import widgets
from sfhwidgets.files import resources

NAMES = {name: getattr(sfh, name) for name in set(sfh.__all__) - {"widgets", "__version__"}}
NAMES |= {f"widgets.{name}": getattr(widgets, name) for name in widgets.__all__ if "Plot" in name}
WITH_EXAMPLES = NAMES | {"solve": sfh.Inversion.solve, "on_change": sfh.Explorer.on_change}
ALL = WITH_EXAMPLES | {f"{n}.update": plot.update for n, plot in NAMES.items() if "Plot" in n}


@pytest.mark.parametrize("name", sorted(set(ALL) - {"AssumptionWarning"}))
def test_each_argument_and_result_is_described(name):
    signature, sections = inspect.signature(ALL[name]), NumpyDocString(inspect.getdoc(ALL[name]))
    described = [n.strip(" *") for entry in sections["Parameters"] for n in entry.name.split(",")]
    assert described == [argument for argument in signature.parameters if argument != "self"]
    assert all(entry.desc for entry in sections["Parameters"] + sections["Returns"])
    assert bool(sections["Returns"]) == (signature.return_annotation is not None)


@pytest.mark.parametrize("name", sorted(WITH_EXAMPLES))
def test_the_example_runs_offline_and_gives_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(resources, "fetch", None)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(ALL[name]), {}, name, None, 0)
    report = []
    failed, tried = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    assert tried > 1 and not failed, "".join(report)


def test_the_reference_lists_every_name():
    lines = (REPOSITORY / "docs/api.md").read_text(encoding="utf-8").splitlines()
    assert not [name for name in NAMES if not any(f"`{name}`" in line for line in lines)]
