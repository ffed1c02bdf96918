import numpy as np
import pytest

from tests.mining.tables import mined, two_by_two


def warnings(model):
    """Return each finding's message by its check's name, and assert that all are warnings."""
    assert {finding.severity for finding in model.findings()} <= {"warning"}
    return {finding.check_name: finding.message for finding in model.findings()}


def test_a_resample_that_fits_is_passed_in_silence():
    model = mined(two_by_two(30, 10, 20, 40), "auto", resampling={"tolerance": 0.02})
    assert model.resample.stop == "tolerance"
    assert warnings(model) == {}


def test_a_resample_cut_short_by_max_samples_warns():
    model = mined(two_by_two(30, 10, 20, 40), "auto", resampling={"tolerance": 1e-9, "max_samples": 50})
    (message,) = warnings(model).values()  # fifty draws move the strengths, but no repair did
    assert "short of its tolerance" in message
    assert "Raise resampling.max_samples" in message


def test_the_tolerance_that_a_stall_suggests_ends_the_warning():
    rows = np.repeat(np.eye(3), 20, axis=0)  # no Gaussian gives everyone exactly one
    suggested = warnings(mined(rows, "auto"))["resampling_tolerance"].split("tolerance = ")[1].split(",")[0]
    assert "resampling_tolerance" not in warnings(mined(rows, "auto", resampling={"tolerance": float(suggested)}))
    assert warnings(mined(rows, "never")) == {}


@pytest.mark.parametrize("tolerance", [0.005, 0.5])
def test_a_repair_that_changes_dependencies_warns_whatever_the_tolerance(tolerance):
    model = mined(np.repeat(np.eye(3), 20, axis=0), "auto", resampling={"tolerance": tolerance})
    message = warnings(model)["resampling_repair"]
    assert "changed 6 of the dependencies" in message
    assert "from -0.50 to -0." in message


def test_a_repair_that_changes_no_dependency_is_passed_in_silence():
    # Three rare requirements that never meet, which no valid matrix allows. They are independent of the first pair.
    rows = [[*pair, *rare] for pair in two_by_two(3, 1, 2, 4) for rare in np.eye(40, 3)]
    model = mined(rows, "auto", resampling={"tolerance": 0.5})
    assert model.resample.repair > 0.1
    assert len(model.dependencies) == 2
    assert warnings(model) == {}
