"""A message keeps its remedy as data, wherever it goes."""

import copy
import pickle
from pathlib import Path

import numpy as np
import pytest

import sfhwidgets as sfh
from sfhwidgets.basics.messages import Message, Option, as_message, messages_in, refusal
from sfhwidgets.basics.notices import noted
from sfhwidgets.cli import in_flags, main
from sfhwidgets.cubes.bins import binned
from sfhwidgets.fit.flags import flags_of
from sfhwidgets.spectra.bins import BinSpectrum


def remedies(messages):
    return {option.name: option.value for m in messages for option in as_message(m).remedy}


@pytest.fixture
def bare_file(tmp_path):
    """A spectrum without its redshift and errors, in a file whose name looks like a template."""
    mock, path = sfh.mock_spectrum(redshift=0.05), tmp_path / "{give snr} {0}.txt"
    np.savetxt(path, np.c_[mock.wavelength, mock.flux], header="wavelength flux")
    return path


def test_a_message_is_pythons_text_with_its_data():
    advice = Message("{Give redshift}.", redshift=np.float64(0.0213))
    message = Message("{snr} is {:.1f} in {!r}. {}", np.float32(2), "{a}", advice, code="off")
    assert message == "snr is 2.0 in '{a}'. Give redshift=0.0213." and message.code == "off"
    assert [option.name for option in message.options] == ["snr", "redshift"]
    assert message.remedy == [Option("redshift", "Give", 0.0213)]


def test_a_remedy_may_be_a_prior_that_the_text_does_not_name():
    message = Message("Narrow its prior.", unknown="metallicity", sigma=None)
    assert [(own.unknown, own.name) for own in message.remedy] == [("metallicity", "sigma")]


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda own: pickle.loads(pickle.dumps(own))])
def test_an_error_keeps_its_remedy_when_it_is_copied(copied):
    error = copied(refusal("{}: {give snr}.", "{x}", snr=20))
    assert str(error) == "{x}: give snr=20." and remedies([error]) == {"snr": 20}


def test_a_readers_error_keeps_its_remedy_behind_the_files_name(bare_file):
    with pytest.raises(ValueError) as refused:
        sfh.read_spectrum(bare_file, hdu=1)
    assert str(refused.value) == f"{bare_file.name}: It is not a FITS file: leave out hdu."
    assert remedies([refused.value]) == {"hdu": None}


def test_remedies_follow_a_spectrum_into_its_saved_fit(bare_file, tmp_path):
    sfh.save(sfh.read_spectrum(bare_file), tmp_path / "spectrum.nc")
    sfh.save(fit := sfh.invert(sfh.load(tmp_path / "spectrum.nc")), tmp_path / "fit.nc")
    loaded = sfh.load(tmp_path / "fit.nc")
    for key in ("notices", "flags", "flag_codes", "messages"):
        assert type(fit.attrs[key]) is str and loaded.attrs[key] == fit.attrs[key]
    assert messages_in(loaded.attrs) == loaded.attrs["notices"].splitlines()
    assert {"redshift", "distance_mpc", "snr"} <= set(remedies(messages_in(loaded.attrs)))
    found = remedies([flags_of(loaded)[0].message])["redshift"]
    assert found == pytest.approx(0.05, abs=5e-4)
    mended = sfh.read_spectrum(loaded, redshift=found, snr=30)
    assert mended.notices == "The errors are set to S/N 30."
    assert sfh.read_spectrum(mended, snr=20).notices == "The errors are set to S/N 20."


def test_a_bin_has_the_remedies_of_its_cube():
    cube = noted(sfh.load_example("mock-cube"), [Message("R is a guess: {give resolving_power}.")])
    spectrum = BinSpectrum.of(binned(cube, 15, None, 1, lambda done, total: None), 0).spectrum()
    assert "resolving_power" in remedies(messages_in(spectrum.attrs))


def test_a_file_without_the_data_has_plain_messages(bare_file):
    old = sfh.load(Path(__file__).parent / "formats/v4-posterior.nc")
    assert "messages" not in old.attrs
    assert messages_in(old.attrs) == old.notices.splitlines()
    fit = sfh.invert(sfh.read_spectrum(bare_file))
    del fit.attrs["messages"]
    flag = flags_of(fit)[0]
    assert flag.code == "redshift" and in_flags(flag.message) == fit.attrs["flags"].splitlines()[0]
    assert "assuming z = 0" not in sfh.read_spectrum(fit, redshift=0.05).notices


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        (Message("{Give redshift}.", redshift=0.0213), "Give --redshift 0.0213."),
        (Message("{Try rescale_errors}.", rescale_errors=True), "Try --rescale-errors."),
        (Message("{set use_lines}", use_lines=False), "set --use-lines no"),
        (Message("{give columns}", columns={"ivar": "a b"}), "give --columns 'ivar=a b'"),
        (Message("{segments}", segments=[3300, 5800]), "--segments 3300 5800"),
        (Message("{lower target_snr} or {least_snr}"), "lower --target-snr or least_snr"),
        (Message("{positive}", unknown="ebv", positive=True), "positive=True"),
        ("give snr", "give snr"),
    ],
)
def test_the_command_line_names_its_flags(message, expected):
    assert in_flags(message) == expected


def test_the_command_line_words_errors_flags_and_notices(bare_file, tmp_path, capsys):
    assert main(["invert", str(bare_file), "--hdu", "1"]) == 1
    assert capsys.readouterr().err.endswith("leave out --hdu.\n")
    assert main(["invert", str(bare_file), "--no-compare-bases", "-o", str(tmp_path / "a.nc")]) == 0
    printed = capsys.readouterr().out
    assert "Give --redshift 0.0" in printed and "give --distance-mpc." in printed
    assert "Give redshift=0.0" in sfh.load(tmp_path / "a.nc").attrs["flags"]
