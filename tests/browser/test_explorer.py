"""Each workflow of the Explorer, in real JupyterLab."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

import sfhwidgets as sfh
from sfhwidgets.model.dust import DUST_MODELS

pytestmark = pytest.mark.xdist_group("lab")  # These share one server.

INDEX, HISTORY = ".sfh-column-alpha .sfh-mean-index", ".sfh-column-alpha .sfh-function"


def test_sliders_dust_models_and_the_smallest_xi(page, explorer, mock):
    with explorer.redrawing(INDEX):
        explorer.press("xi-alpha")
    assert page.python("print(explorer.priors['alpha'].xi)") == "0.51"
    for name, model in reversed(DUST_MODELS.items()):
        with explorer.redrawing(HISTORY):
            explorer.select("dust", model.label)
        assert (
            page.python("print(explorer.posterior.dust)") == name and "converged" in explorer.status
        )
    # Drawing the sliders must not have counted as moving them.
    assert page.python("print(explorer.code.count('Prior('))") == "1"

    page.python("explorer.priors = {'alpha': sfh.Prior(xi=1.2)}; explorer.dust = 'calzetti'")
    expect(explorer.find(".sfh-xi-alpha .widget-readout")).to_have_text("1.20")
    explorer.click("find-xi")
    best = sfh.scan_xi(mock).best_xi.item()
    explorer.wait_for(f"smallest ξ is {best:g}")
    expect(explorer.find(".sfh-xi-alpha .widget-readout")).to_have_text(f"{best:.2f}")

    explorer.select("preset", "Paper, Table 2 (NGC 7714)")
    expect(explorer.find(".sfh-sigma-alpha .widget-readout")).to_have_text("0.4")
    explorer.select("preset", "Defaults")
    explorer.select("example", "MaNGA: an old galaxy")
    assert "dispersion 11" in explorer.status
    expect(explorer.find(".sfh-spectrum .tick").filter(has_text="4000 Å")).to_have_count(1)
    expect(explorer.find(".sfh-preset select")).to_have_value("Defaults")


def test_opening_zooming_and_masking(page, explorer, tmp_path, columns):
    explorer.unfold("Your data")
    (bad := tmp_path / "<img src=x onerror=alert(1)>.fits").write_text("SIMPLE  = nonsense")
    explorer.upload(bad)
    assert f"{bad.name}: It is damaged" in explorer.status
    assert page.python("print(explorer.posterior.attrs['name'])") == "mock (seed 0)"

    # Comments make the file larger than the 10 MB that a Jupyter server takes by default.
    np.savetxt(
        good := tmp_path / "galaxy.txt", np.transpose(columns), footer=("x" * 999 + "\n") * 12_000
    )
    explorer.upload(good)
    assert "assuming z = 0" in explorer.status
    for name, text in (("redshift", "0.05"), ("snr", "30"), ("binning", "60")):
        explorer.type(name, text)
    explorer.click("apply")
    explorer.select("basis", "popstar")
    described = "p = explorer.posterior; print(p.redshift, p.binned_snr, p.rebinned_to, p.basis)"
    assert page.python(described) == "0.05 30.0 60.0 popstar"

    fitted = "print(explorer.posterior.n_fitted.item())"
    counts = [int(page.python(fitted))]
    for mode in ("leave out", "take in"):
        explorer.find(".sfh-brush button").filter(has_text=mode).click()
        with explorer.changing():
            explorer.brush(0.3, 0.6)
        counts.append(int(page.python(fitted)))
    assert counts[1] < counts[0] <= counts[2]
    explorer.click("undo")
    assert int(page.python(fitted)) == counts[1]
    explorer.find(".sfh-brush button").filter(has_text="zoom").click()
    with explorer.redrawing(".sfh-spectrum"):
        explorer.brush(0.7, 0.9)
    expect(explorer.find(".sfh-spectrum .tick").filter(has_text="5000 Å")).to_have_count(0)
    explorer.find("button.sfh-unzoom").click()
    expect(explorer.find(".sfh-spectrum .tick").filter(has_text="5000 Å")).to_have_count(1)

    explorer.type("binning", "")
    with explorer.changing():
        explorer.type("path", str(good))
    assert page.python("print(explorer.posterior.wavelength.size)") == str(columns[0].size)


def test_scan_kernels_and_comparisons(page, explorer):
    explorer.tab("Kernels")
    expect(explorer.find(".sfh-leak")).to_contain_text("what sets 100 Myr")
    with explorer.redrawing(".sfh-leak"):
        explorer.press("kernel-age")
    expect(explorer.find(".sfh-leak-words")).to_contain_text("E(B−V)")

    explorer.tab("ξ scan")
    explorer.press("tolerance")
    explorer.press("span")
    expect(explorer.find(INDEX)).to_contain_text("1 ± 0.21")
    explorer.select("scan-function", "E(B−V)")
    explorer.find("button.sfh-run-scan").click()
    eighth_row = explorer.find(".sfh-scan .curve:nth-of-type(8) path.line")
    eighth_row.wait_for()
    explorer.wait_for(re.compile("smallest ξ is|No ξ"))
    with explorer.changing():
        eighth_row.click()
    assert page.python("print(explorer.priors['ebv'].xi)") == "0.8"
    explorer.find("button.sfh-evidence").click()
    explorer.wait_for("The evidence is highest at σ = 0.0625")
    assert page.python("print(explorer.priors['ebv'].sigma)") == "0.0625"  # Between two steps.

    explorer.tab("Compare")
    table = explorer.find(".sfh-compared tr")
    for label in ("Clouds", "Screen"):
        explorer.select("dust", label)
        explorer.find("button.sfh-pin").click()
        expect(table.last).to_contain_text(label.lower())
    expect(table).to_have_count(3)
    explorer.click("rank")
    expect(table).to_have_count(6)
    explorer.click("robustness")
    expect(table.last).to_contain_text("basis popstar")


def test_a_long_job_shows_progress_and_can_be_cancelled(page, explorer):
    explorer.find("button.sfh-sample").click()
    explorer.find('.sfh-job .progress-bar:not([style*="width: 0%"])').wait_for()
    explorer.click("cancel")
    assert "Cancelled" in explorer.status
    page.python("explorer.priors = {name: sfh.Prior(sigma=0) for name in ('ebv', 'metallicity')}")
    with explorer.redrawing(HISTORY):
        explorer.find("button.sfh-sample").click()
        expect(explorer.find(HISTORY)).to_contain_text("sampled", timeout=90_000)
    explorer.wait_for("R̂")


def test_export_and_reopen(page, explorer, tmp_path):
    explorer.select("dust", "Clouds")
    explorer.press("sigma-alpha")
    explorer.tab("Export")
    explorer.find("button.sfh-export").click()
    files = {}
    for suffix in ("nc", "csv", "pdf", "py"):
        with page.page.expect_download() as download:
            explorer.find(f'a[download$=".{suffix}"]').click()
        download.value.save_as(files.setdefault(suffix, tmp_path / f"fit.{suffix}"))
    exec(files["py"].read_text(), namespace := {})
    np.testing.assert_allclose(namespace["posterior"].alpha, sfh.load(files["nc"]).alpha, atol=1e-3)
    assert (
        files["pdf"].read_bytes().startswith(b"%PDF")
        and len(files["csv"].read_text().splitlines()) == 43
    )

    explorer.select("preset", "Defaults")
    explorer.select("dust", "No dust")
    explorer.unfold("Your data")
    explorer.upload(files["nc"])
    expect(explorer.find(".sfh-dust select")).to_have_value("Clouds")
    expect(explorer.find(".sfh-sigma-alpha .widget-readout")).to_have_text("2.1")


def test_the_laboratory_beside_an_explorer(page):
    page.page.set_viewport_size({"width": 1400, "height": 2200})
    page.run(
        "import sfhwidgets as sfh\nlab = sfh.Laboratory()\nlab",
        "explorer = sfh.Explorer()\nexplorer",
    )
    lab, explorer = page.panel(0), page.panel(1)
    untouched = explorer.status
    for act in (
        lambda: lab.select("history", "constant"),
        lambda: lab.press("true-snr"),
        lambda: lab.press("true-ebv", "PageUp"),
        lambda: lab.select("true-dust", "Clouds"),
        lambda: lab.click("observe-UV"),
        lambda: lab.click("observe-lines"),
        lambda: lab.click("noise"),
        lambda: lab.click("prior-draws"),
        lambda: lab.press("xi-alpha"),
    ):
        with lab.redrawing(HISTORY):
            act()
    assert "Brγ" in lab.status

    points = lab.find(f"{HISTORY} .dot[style*='--jp']")  # In ink, unlike the upper limits.
    box = points.nth(5).bounding_box()
    with lab.changing():
        lab.drag((box["x"] + 4, box["y"] + 4), (box["x"] + 4, box["y"] - 30))
    assert float(page.python("print(lab.posterior.sfr_true.idxmax().item())")) == pytest.approx(
        8.05, abs=0.06
    )
    lab.click("blind")
    expect(points).to_have_count(0)
    expect(lab.find(HISTORY)).not_to_contain_text("truth")
    lab.click("blind")
    expect(points).to_have_count(11)

    assert explorer.status == untouched
    explorer.select("dust", "Screen")
    assert (
        page.python("print(lab.dust, lab.priors['alpha'].xi, explorer.priors['alpha'].xi)")
        == "calzetti 0.51 0.5"
    )


def test_a_real_galaxy_shows_its_model_error_limits_and_systematic_error(page, explorer):
    explorer.select("example", "MaNGA: an old galaxy")
    expect(explorer.find(".sfh-spectrum")).to_contain_text("its error")
    expect(explorer.find(HISTORY)).to_contain_text("upper limit")
    settled = explorer.find(".sfh-systematic:not(.sfh-waiting)")
    expect(settled).to_contain_text(
        re.compile(r"log age, by light 9\.\d\d ± 0\.\d\d ± 0\.\d\d"), timeout=30_000
    )
    before = settled.inner_text()
    with explorer.changing():
        explorer.press("model-error")
    assert page.python("print(explorer.posterior.attrs['model_error'])") == "1.1"
    expect(settled).not_to_have_text(before, timeout=30_000)
