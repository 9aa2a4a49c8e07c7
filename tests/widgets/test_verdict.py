"""The verdict names the panel's controls, and its button mends what it names."""

import ast
import re
from pathlib import Path

import numpy as np
import pytest

import sfhwidgets as sfh
from sfhwidgets import Prior
from sfhwidgets.widgets.words import LABELS, control_name, in_panel_words, options_named


def messages():
    """Each sentence in the code that reads and fits spectra, with 1 for what it fills in."""
    package = Path(sfh.__file__).parent
    for path in (*package.glob("spectra/**/*.py"), *package.glob("fit/**/*.py")):
        skipped = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
                skipped.add(node.value)
            elif isinstance(node, ast.JoinedStr):
                skipped.update(node.values)
                yield "".join(
                    part.value if isinstance(part, ast.Constant) else "1" for part in node.values
                )
            elif isinstance(node, ast.Constant) and node not in skipped:
                yield str(node.value)


def test_no_message_names_an_option_as_python_does(ui):
    in_python = re.compile(
        rf"\b({'|'.join(name for name in LABELS if '_' in name)}|snr|hdu)\b"
        rf"|\b({'|'.join(LABELS)})=|[Gg]ive ({'|'.join(LABELS)})\b|’=|--row"
    )
    sentences = [text for text in messages() if text.count(" ") > 3 and in_python.search(text)]
    assert len(sentences) > 40
    for sentence in sentences:
        assert not in_python.search(in_panel_words(sentence)), sentence
    for option in {name for sentence in sentences for name in options_named(sentence)}:
        assert ui[control_name(option)].description == LABELS[option]


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("Try rescale_errors=True.", "Tick ‘rescale errors’."),
        ("Give redshift=0.0213.", "Set ‘redshift’ to 0.0213."),
        ("pick one with row=0 to 4 (--row).", "pick one in ‘row’, from 0 to 4."),
        ("snr.txt: The redshift of my_snr is off.", "snr.txt: The redshift of my_snr is off."),
    ],
)
def test_wording(message, expected):
    assert in_panel_words(message) == expected


def test_the_button_mends_a_wrong_redshift(drive):
    galaxy = sfh.load_example("manga-old")
    ui = drive(sfh.Explorer(sfh.read_spectrum(galaxy, redshift=galaxy.redshift + 0.004)))
    offered = float(ui["remedy"].description.removeprefix("Use z = "))
    assert offered == pytest.approx(galaxy.redshift, abs=3e-4)
    ui["remedy"].click()
    assert ui.panel.posterior.redshift == offered and not ui.panel.posterior.attrs["flags"]


@pytest.mark.parametrize(
    "label", ["Rescale the errors", "Keep it positive", "Allow for model error"]
)
def test_the_button_mends_the_flag(drive, mock, label):
    if label == "Rescale the errors":
        panel = sfh.Explorer(mock.assign(error=mock.error / 2))
    elif label == "Keep it positive":
        dust_free = sfh.mock_spectrum(truth={"ebv": 0.0})
        panel = sfh.Explorer(dust_free, priors={"ebv": Prior(mean=0.0, sigma=0.2, log=False)})
    else:
        sharp = sfh.mock_spectrum(snr=200)
        flawed = sharp.assign(flux=sharp.flux * (1 + 0.015 * np.sin(sharp.wavelength / 40)))
        del flawed.attrs["mock_basis"]
        panel = sfh.Explorer(flawed, model_error=0)
    ui = drive(panel)
    code = panel.posterior.attrs["flag_codes"].split()[0]
    assert ui["remedy"].description == label
    ui["remedy"].click()
    assert code not in panel.posterior.attrs["flag_codes"] and "sfh-error" not in ui.status


def test_without_flags_the_button_finds_xi_and_then_goes(ui):
    ui["remedy"].click()
    assert ui["xi-alpha"].value > 0.5 and "sfh-passes" in ui.status
    assert ui["remedy"].layout.display == "none"


def test_a_dead_galaxy_opens_green_and_the_button_keeps_it_so(drive):
    ui = drive(sfh.Explorer("manga-old"))
    assert "sfh-passes" in ui.status and "resolution in age" in ui.status
    ui["xi-alpha"].value = 1.7
    ui["find-xi"].click()
    assert ui["xi-alpha"].value == sfh.scan_xi(ui.panel.spectrum).best_xi < 0.5
    assert "sfh-passes" in ui.status and "of the light" in ui.status
    ui.tab("All results")
    assert "to 13 Gyr" in ui["resolved-bins"].value
    assert any(name.endswith("-resolved.csv") for name in ui.downloads())


def test_the_ages_of_the_rule_can_be_set_and_left_to_the_light_again(drive):
    ui = drive(sfh.Explorer(sfh.mock_spectrum(truth={"alpha": "quenched"})))
    ui.tab("ξ scan")
    lit = ui["span"].value
    assert lit[0] > 9 and ui["automatic-span"].value
    ui["span"].value = (6.5, 9.9)
    assert not ui["automatic-span"].value and "sfh-passes" not in ui.status
    ui["automatic-span"].value = True
    assert ui["span"].value == lit and "of the light" in ui.status


def test_the_button_mends_too_much_smoothing(drive):
    burst = sfh.mock_spectrum(truth={"alpha": "starburst", "ebv": 0.1}, snr=50)
    ui = drive(sfh.Explorer(burst, dust="calzetti", priors={"alpha": Prior(xi=2)}))
    assert "too smooth" in ui.status and "sfh-passes" not in ui.status
    ui["remedy"].click()
    assert ui["xi-alpha"].value < 1 and "sfh-passes" in ui.status
