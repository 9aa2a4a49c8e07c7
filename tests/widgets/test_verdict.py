"""The verdict names the panel's controls, and its button mends what it names."""

import ast
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import sfhwidgets as sfh
from sfhwidgets import Prior
from sfhwidgets.basics.messages import Message
from sfhwidgets.fit.flags import Flag, flagged
from sfhwidgets.spectra.readers.several import pick_row
from sfhwidgets.widgets.remedies import remedy
from sfhwidgets.widgets.words import LABELS, OTHER_NAMES, TEMPLATES, control_name, in_panel_words

PACKAGE = Path(sfh.__file__).parent
NAMES = [*LABELS, "target_snr", "least_snr", "bin_map", "velocity_dispersion", "positive", "sigma"]
# An ordinary word is an option's name only where it is asked for, or given a value.
IN_PYTHON = re.compile(
    rf"\b({'|'.join(name for name in NAMES if '_' in name)}|snr|hdu)\b"
    rf"|\b({'|'.join(NAMES)})=|([Gg]ive|leave out) ({'|'.join(NAMES)})\b|’=|--row"
)
# These name a part of a file, or show what to type in Python.
NO_REMEDIES = {"hdu=1 1", "read_spectrum(result, row=0)", "Prior(sigma=1)"}


def syntax(*folders):
    for path in (path for folder in folders for path in PACKAGE.glob(f"{folder}/**/*.py")):
        yield from ast.walk(ast.parse(path.read_text(encoding="utf-8")))


def is_message(node):
    return isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("Message", "refusal")


def bare_sentences(nodes):
    """Each text, with 1 for what it fills in. A message's template may fill in an option."""
    skipped = set()
    for node in nodes:
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            skipped.add(node.value)
        elif is_message(node) and isinstance(node.args[0], ast.Constant):
            skipped.add(node.args[0])
            yield re.sub(r"\{.*?\}", "1", node.args[0].value)
        elif isinstance(node, ast.JoinedStr):
            skipped.update(node.values)
            yield "".join(
                part.value if isinstance(part, ast.Constant) else "1" for part in node.values
            )
        elif isinstance(node, ast.Constant) and node not in skipped:
            yield str(node.value)


def names_an_option(sentence):
    for words in NO_REMEDIES:
        sentence = sentence.replace(words, "")
    return " " in sentence and IN_PYTHON.search(sentence) and sentence not in TEMPLATES.values()


def messages():
    """Each message in the source, with 1 for its values and for those of its options."""
    for node in filter(is_message, syntax(".")):
        assert not isinstance(node.args[0], ast.JoinedStr), ast.unparse(node)
        if isinstance(node.args[0], ast.Constant):
            keywords = {own.arg: getattr(own.value, "value", 1) for own in node.keywords}
            values = [1] * (len(node.args) - 1)
            yield Message(node.args[0].value, *values, **keywords)


def test_no_text_names_an_option_as_python_does():
    sentences = bare_sentences(syntax("core", "spectra", "model", "fit", "cubes", "widgets"))
    assert list(filter(names_an_option, sentences)) == []


@pytest.mark.parametrize(
    "source",
    [
        'notices.append("It is not known: give redshift.")',
        'raise ValueError(f"{name} is wrong: {{give snr}}.")',
        'Message("{Give redshift}, or set rescale_errors=True.")',
    ],
)
def test_a_bare_option_is_noticed(source):
    assert any(map(names_an_option, bare_sentences(ast.walk(ast.parse(source)))))


def test_every_option_that_a_message_names_has_a_control(ui):
    every = list(messages())
    assert sum(bool(message.options) for message in every) > 40
    assert set(TEMPLATES) <= {message.code for message in every}
    for message in every:
        assert not IN_PYTHON.search(in_panel_words(message)), message
        for option in message.options:
            if option.name in LABELS:
                assert ui[control_name(option.name)].description == LABELS[option.name]
            else:
                assert option.name in OTHER_NAMES or message.code in TEMPLATES, message


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        (Message("{Try rescale_errors}.", rescale_errors=True), "Tick ‘rescale errors’."),
        (Message("{set use_lines}.", use_lines=False), "untick ‘link H lines to young stars’."),
        (Message("{Give redshift}.", redshift=0.0213), "Set ‘redshift’ to 0.0213."),
        (Message("{give columns}.", columns={"ivar": "w"}), "set ‘columns’ to ivar=w."),
        (Message("{}: {leave out hdu}.", "give snr.txt"), "give snr.txt: clear ‘extension’."),
        ("snr.txt: The redshift of my_snr is off.", "snr.txt: The redshift of my_snr is off."),
    ],
)
def test_wording(message, expected):
    assert in_panel_words(message) == expected


def test_a_refusal_is_worded_for_the_panel():
    with pytest.raises(ValueError, match="pick one with row=0 to 4") as refused:
        pick_row(5, None)
    assert in_panel_words(refused.value.args[0]).endswith("pick one in ‘row’, from 0 to 4.")


@pytest.mark.parametrize(
    ("code", "asked", "label"),
    [
        ("lines_disagree", {"use_lines": False}, "Fit without the link"),
        ("second_minimum", {"starts": 8}, "Search from 8 starts"),
        ("second_minimum", {"starts": 1}, "Halve σ"),
        ("second_minimum", {"unknown": "metallicity", "sigma": None}, "Go to the prior of [M/H]"),
        ("at_limit", {"unknown": "metallicity", "sigma": 0}, "Go to the prior of [M/H]"),
        ("at_limit", {"resolving_power": None}, "Go to ‘resolution R’"),
        ("chi2", {"rescale_errors": False, "model_error": 2}, "Allow for model error"),
    ],
)
def test_the_button_follows_the_data_and_not_the_words(ui, code, asked, label):
    session = ui["status"]._session
    flag = Flag(code, Message("The metallicity of the basis: try rescale_errors=True.", **asked))
    session.fit = replace(session.fit, posterior=flagged(session.fit.posterior, flag))
    assert remedy(session, ui.panel).label == label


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
