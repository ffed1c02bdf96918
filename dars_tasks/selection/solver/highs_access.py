"""What python-mip has no public way, or no quick way, to ask of HiGHS. Check these when its version changes."""

from collections.abc import Mapping

import mip

from ...domain.catalog import Floats


def set_options(model: mip.Model, options: Mapping[str, bool | int]) -> None:
    for name, value in options.items():
        setter = model.solver._set_bool_option_value if isinstance(value, bool) else model.solver._set_int_option_value
        setter(name, value)


def set_bounds(model: mip.Model, lower: Floats, upper: Floats) -> None:
    """Every variable's bounds in one call. One by one, that takes as long as solving a small relaxation."""
    solver = model.solver
    solver._flush()
    buffers = (mip.highs.ffi.from_buffer("double[]", bounds) for bounds in (lower, upper))
    mip.highs.check(solver._lib.Highs_changeColsBoundsByRange(solver._model, 0, len(lower) - 1, *buffers))


def solution(model: mip.Model) -> tuple[list[float], list[float]]:
    """Every variable's value and every row's dual."""
    return model.solver._x, model.solver._pi
