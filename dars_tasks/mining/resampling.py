"""Synthetic customers from a dichotomized Gaussian, which steady the strengths measured on few real ones."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..domain.catalog import Floats, Ints
from ..domain.progress import Progress, silent
from ..settings.mining import ResamplingSettings
from .counts import CHUNK_CELLS, Counts, joint_counts

AUTO_BELOW = 500  # customers; with more, resampling gains next to nothing
_FIRST_SAMPLE = 10_000

Stop = Literal["tolerance", "stalled", "max_samples"]


@dataclass(frozen=True, eq=False)
class Resample:
    counts: Counts
    error: float  # the largest, in means and covariances
    stop: Stop  # why the sample grew no further
    repair: float  # the most that a latent correlation moved to make the matrix valid


def resample(observed: Counts, settings: ResamplingSettings, progress: Progress = silent) -> Resample | None:
    """None if the settings call for no resample, or there is no pair to resample."""
    wanted = settings.mode == "always" or (settings.mode == "auto" and observed.customers < AUTO_BELOW)
    varying = np.flatnonzero(observed.varying)
    if not wanted or len(varying) < 2:
        return None
    # Imported here because the commands that only read need the record above but should not wait for SciPy.
    from scipy.special import ndtri

    from .latent import latent_correlations, repair

    correlations = latent_correlations(Counts(observed.customers, observed.joint[np.ix_(varying, varying)]))
    varying_factor = repair(correlations)
    moved = float(np.abs(varying_factor @ varying_factor.T - correlations).max())
    factor = np.zeros((len(observed.buyers), len(varying)))
    factor[varying] = varying_factor
    thresholds = ndtri(observed.means)  # infinite for a constant column, which so stays constant

    random = np.random.default_rng(settings.seed)
    drawn = Counts(0, np.zeros_like(observed.joint))
    previous_error = np.inf
    while True:
        total = min(max(_FIRST_SAMPLE, 2 * drawn.customers), settings.max_samples)
        progress(f"drawing {total:,} synthetic customers")
        drawn = Counts(total, drawn.joint + _draw(factor, thresholds, total - drawn.customers, random))
        error = max(np.abs(drawn.means - observed.means).max(), np.abs(drawn.covariance - observed.covariance).max())
        if error <= settings.tolerance:
            return Resample(drawn, float(error), "tolerance", moved)
        if error > 0.9 * previous_error:
            return Resample(drawn, float(error), "stalled", moved)
        if total == settings.max_samples:
            return Resample(drawn, float(error), "max_samples", moved)
        previous_error = error


def _draw(factor: Floats, thresholds: Floats, customers: int, random: np.random.Generator) -> Ints:
    size, rank = factor.shape
    joint = np.zeros((size, size), dtype=np.int64)
    rows = max(1, CHUNK_CELLS // size)
    for start in range(0, customers, rows):
        latent = random.standard_normal((min(rows, customers - start), rank)) @ factor.T
        joint += joint_counts(latent < thresholds)
    return joint
