"""The overall values of many selections at once, for the searches that compare thousands.

What they choose is scored again by selection/scoring.py, which shares no code with this.
"""

import numpy as np

from ...domain.catalog import Bools, Floats


def overall_values(selections: Bools, gains: Floats, influence: Floats) -> Floats:
    """Return the sum of gain * (1 - penalty) over each selection, which is a column of `selections`.

    The work is in proportion to the number of selections times the number of requirements and influences.
    """
    selections = np.ascontiguousarray(selections)
    values = np.zeros(selections.shape[1])
    for requirement in np.flatnonzero((gains != 0) & selections.any(axis=1)):
        causes = np.flatnonzero(influence[requirement])
        strengths = influence[requirement][causes, None]
        # A positive influence harms if its cause is left out, and a negative one if it is selected.
        is_harmed = selections[causes] == (strengths < 0)
        penalty = (is_harmed * np.abs(strengths)).max(axis=0, initial=0.0)
        values += selections[requirement] * (1 - penalty) * gains[requirement]
    return values
