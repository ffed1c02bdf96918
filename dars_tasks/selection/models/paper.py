"""The paper's linearisation of overall value, row for row. It is the cross-check and the baseline: do not tune it."""

import numpy as np

from ...domain.catalog import Floats, Ints
from ..solver.program import Program


def add_penalties(program: Program, selection: Ints, influence: Floats) -> None:
    """Add the variables and rows that charge each requirement of one tier its penalty.

    `selection` holds that tier's columns, which are the paper's x.
    """
    no_gain = np.zeros(len(selection))
    loss = program.add_variables(-program.gain[selection], integer=False)  # the paper's y
    penalty = program.add_variables(no_gain, integer=False)  # theta
    switch = program.add_variables(no_gain, integer=True)  # g

    # penalty >= (|I| + (1 - 2x) I) / 2 for every pair with an influence I.
    dependent, cause = np.nonzero(influence)
    strength = influence[dependent, cause]
    program.add_rows(
        np.column_stack([penalty[dependent], selection[cause]]),
        np.column_stack([-np.ones(len(strength)), -strength]),
        -np.maximum(strength, 0),
    )
    # These make loss = x * penalty. Each is a pair of rows, one for either sign.
    for sign in (1, -1):
        program.add_rows(np.column_stack([selection, switch]), [sign, -1], 0)  # |x| <= g
        program.add_rows(np.column_stack([selection, switch]), [sign, 1], 1 + sign)  # |x - 1| <= 1 - g
        program.add_rows(np.column_stack([loss, switch]), [sign, -1], 0)  # |y| <= g
        program.add_rows(np.column_stack([loss, penalty, switch]), [sign, -sign, 1], 1)  # |y - theta| <= 1 - g
