"""The solver ends whatever a model returns, and a catalogue's fits have a time limit."""

import os
import threading
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sfhwidgets as sfh
from sfhwidgets import Prior
from sfhwidgets.cli import main
from sfhwidgets.core import solver, time_limit


@dataclass
class Faulty:
    """The model exp(z), in which one part is `fault` from the call numbered `after` on."""

    part: str = ""
    fault: float = np.nan
    after: int = 0
    calls: int = 0

    def at(self, z):
        self.calls += 1
        assert self.calls < 100_000, "the solver does not end"
        return FaultyPoint(z, {self.part: self.fault} if self.calls > self.after else {})


class FaultyPoint:
    def __init__(self, z, faults):
        self._model, self._faults = 10 * np.exp(z), faults
        self.residual = np.array([200.0, 3.0]) - self._model + faults.get("residual", 0)

    def jacobian(self):
        return np.diag(self._model) + self._faults.get("jacobian", 0)

    def downhill(self):
        return self.jacobian() @ self.residual

    def curvature(self, residual):
        return np.diag(self._model * residual) + self._faults.get("curvature", 0)


@given(
    st.sampled_from(["residual", "jacobian", "curvature"]),
    st.sampled_from([np.nan, np.inf, -np.inf]),
    st.integers(0, 2),
)
def test_the_solver_gives_up_on_a_model_that_is_not_finite(part, fault, after):
    problem = Faulty(part, fault, after)
    with np.errstate(all="ignore"):
        assert not solver.minimise(problem, solver.evaluate(problem, np.zeros(2))).converged


def test_the_same_model_without_a_fault_converges():
    minimum = solver.minimise(Faulty(), solver.evaluate(Faulty(), np.zeros(2)))
    assert minimum.converged and minimum.z[0] == pytest.approx(np.log(20), abs=1e-3)


def test_the_dusts_slope_stops_at_rayleighs():
    mock = sfh.mock_spectrum(dust="birth-clouds", truth={"dust_slope": 6.0, "ebv": 0.003}, snr=200)
    fit = sfh.invert(mock, dust="birth-clouds", priors={"dust_slope": Prior(sigma=3)})
    assert 3.6 < fit.dust_slope <= 4 and "at_limit" in fit.attrs["flag_codes"]


def test_work_that_is_given_up_stops():
    stopped = threading.Event()

    def endless():
        try:
            while True:
                solver.evaluate(Faulty(), np.zeros(2))
        finally:
            stopped.set()

    with pytest.raises(time_limit.OutOfTime):
        time_limit.run_within(0.05, endless)
    assert stopped.wait(60)
    assert time_limit.run_within(np.inf, lambda: sfh.mock_spectrum().flux.size) == 267


def test_a_row_that_hangs_fails_and_the_run_goes_on(tmp_path, mock, monkeypatch):
    from sfhwidgets.batch.worker import Task

    paths = [tmp_path / name for name in ("hangs.nc", "good.nc")]
    for path in paths:
        sfh.save(mock, path)
    released, read = threading.Event(), Task.spectrum

    def spectrum(task):
        if os.fspath(paths[0]) == task.entry.path:
            released.wait()
        return read(task)

    monkeypatch.setattr(Task, "spectrum", spectrum)
    sfh.invert(mock)  # The good row then has nothing left to load.
    results = sfh.invert_many(paths, workers=1, time_limit=5, progress=False)
    released.set()
    assert "within 5 s" in results.failure.values[0] and results.failure.values[1] == ""


def test_cubes_and_the_command_take_the_limit(capsys):
    arguments = ["invert", "mock-cube", "--target-snr", "60", "--workers", "1", "--time-limit"]
    assert main([*arguments, "1e-6"]) == 1 and "raise time_limit" in capsys.readouterr().err
    assert main([*arguments, "0"]) == 1 and "above 0" in capsys.readouterr().err
