import numpy as np
import pytest

import sfhwidgets as sfh
from sfhwidgets.cli import main


@pytest.fixture(scope="module")
def galaxy():
    return sfh.mock_spectrum("popstar", truth={"alpha": "constant"})


def test_the_combination_is_the_mean_with_the_spread_added(galaxy, tmp_path):
    both = sfh.compare_bases(galaxy)
    one, other = (sfh.invert(galaxy, basis) for basis in both.basis.values.tolist())
    assert both.basis.values.tolist() == ["fastar", "bc03"]
    for name in ("alpha", "log_age_light", "a_v"):
        spread = abs(one[name] - other[name]) / np.sqrt(2) * 1.8373  # t at 68% for one degree
        offset = 0.03 if name == "log_age_light" else 0.0  # Each fit has it: it counts once.
        own = (one[f"{name}_std"] ** 2 + other[f"{name}_std"] ** 2) / 2 - offset**2
        np.testing.assert_allclose(both[f"{name}_combined"], (one[name] + other[name]) / 2)
        np.testing.assert_allclose(
            both[f"{name}_combined_std"], np.sqrt(own + np.maximum(spread, offset) ** 2), rtol=1e-4
        )
    assert both.total_mass_formed_combined == pytest.approx(
        np.sqrt(one.total_mass_formed * other.total_mass_formed)
    )
    sfh.save(both, tmp_path / "both.nc")
    assert (
        "The mean of fastar and bc03" in sfh.summary(sfh.load(tmp_path / "both.nc"))
        and sfh.figure(both).axes
    )


def test_another_imf_or_sun_is_no_disagreement(galaxy, bc03):
    twin = bc03.assign(luminosity=bc03.luminosity * 0.67).assign_coords(
        metallicity=bc03.metallicity / 2
    )
    twin = twin.assign_attrs(name="twin", imf="Salpeter", solar_metallicity=0.01)
    priors = {"metallicity": sfh.Prior(sigma=3)}
    both = sfh.compare_bases(galaxy, [bc03, twin], priors=priors, hidden_errors=False)
    assert both.total_mass_formed[1] / both.total_mass_formed[0] == pytest.approx(
        1 / 0.67, rel=0.05
    )
    for name in ("total_mass_formed", "sfr_100myr", "metallicity_light", "mass_to_light", "t50"):
        assert both[f"{name}_models_std"] < 0.1 * both[f"{name}_combined"], name


def test_what_cannot_be_compared_is_refused_or_said(galaxy, bc03, tmp_path, capsys):
    with pytest.raises(ValueError, match="two or more"):
        sfh.compare_bases(galaxy, "bc03")
    strange = bc03.assign_attrs(imf="top-heavy", name="strange").sel(metallicity=[0.008, 0.02])
    with pytest.raises(ValueError, match="one IMF"):
        sfh.compare_bases(galaxy, ["fastar", strange])
    sfh.save(strange, basis := tmp_path / "strange.nc")
    sfh.save(galaxy, path := tmp_path / "galaxy.nc")
    assert main(["invert", str(path), "--basis", str(basis), "--compare-bases"]) == 0
    assert "not compared with fastar" in capsys.readouterr().out


def test_the_command_line_and_catalogues_give_the_same(galaxy, tmp_path, capsys):
    both = sfh.compare_bases(galaxy)
    expected = sfh.summary(both).splitlines()[-1].split(maxsplit=1)[1]
    sfh.save(galaxy, path := tmp_path / "galaxy.nc")
    assert main(["invert", str(path), "--compare-bases"]) == 0
    assert expected in capsys.readouterr().out
    # Unasked, the second basis goes into the file alone, and each number shows one error.
    assert main(["invert", str(path), "-o", str(saved := tmp_path / "fit.nc")]) == 0
    assert "bc03" not in capsys.readouterr().out
    assert sfh.load(saved).a_v_combined == pytest.approx(both.a_v_combined.item())
    many = sfh.invert_many([path], compare_bases=True, workers=1, progress=False)
    np.testing.assert_allclose(many.alpha_combined_std[0], both.alpha_combined_std)
