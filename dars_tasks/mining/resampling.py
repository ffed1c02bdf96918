"""Resampling: synthetic customers from a dichotomized Gaussian, which steady the strengths of few real ones.

A synthetic customer is one draw from a multivariate normal, and has each requirement whose variable is below its
threshold. The thresholds reproduce the observed shares of buyers, and the correlations the observed co-purchases.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..domain.catalog import Floats, Ints
from ..domain.phrases import counted
from ..domain.progress import Progress, silent
from ..settings.mining import ResamplingSettings
from .counts import CHUNK_CELLS, Counts, joint_counts

# The mode "auto" resamples below so many customers. With more, resampling gains next to nothing.
AUTO_BELOW = 500
# The sample starts with so many customers, and then doubles.
_FIRST_SAMPLE = 10_000
# A doubling that leaves more than this share of the error has stalled. Noise alone would fall to about 0.7 of it.
_STALLED_ABOVE = 0.9

Stop = Literal["tolerance", "stalled", "max_samples"]


@dataclass(frozen=True, eq=False)
class Resample:
    """The counts of the synthetic customers, and how well they match the real ones."""

    counts: Counts
    error: float  # the largest difference from the observed means and covariances
    stop: Stop  # why the sample grew no further
    repair: float  # the most that a latent correlation moved to make the matrix valid


def resample(observed: Counts, settings: ResamplingSettings, progress: Progress = silent) -> Resample | None:
    """Draw synthetic customers, doubling their number until they match the observed ones or more would not help.

    Return None if the settings call for no resample, or there is no pair to resample.
    """
    wanted = settings.mode == "always" or (settings.mode == "auto" and observed.customers < AUTO_BELOW)
    varying = np.flatnonzero(observed.varying)
    if not wanted or len(varying) < 2:
        return None
    # Imported here because the commands that only read need the record above but should not wait for SciPy.
    from scipy.special import ndtri

    from .latent import repaired_factor, tetrachoric_correlations

    correlations = tetrachoric_correlations(observed.among(varying))
    varying_factor = repaired_factor(correlations)
    repair = float(np.abs(varying_factor @ varying_factor.T - correlations).max())
    factor = np.zeros((len(observed.buyers), len(varying)))
    factor[varying] = varying_factor
    thresholds = ndtri(observed.means)  # infinite for what everyone or no one has, which therefore stays so

    random = np.random.default_rng(settings.seed)
    drawn = Counts(0, np.zeros_like(observed.joint))
    previous_error = np.inf
    while True:
        total = min(max(_FIRST_SAMPLE, 2 * drawn.customers), settings.max_samples)
        progress(f"drawing {counted(total, 'synthetic customer')}")
        drawn = Counts(total, drawn.joint + _draw_joint_counts(factor, thresholds, total - drawn.customers, random))
        error = max(np.abs(drawn.means - observed.means).max(), np.abs(drawn.covariance - observed.covariance).max())
        if error <= settings.tolerance:
            return Resample(drawn, float(error), "tolerance", repair)
        if error > _STALLED_ABOVE * previous_error:
            return Resample(drawn, float(error), "stalled", repair)
        if total == settings.max_samples:
            return Resample(drawn, float(error), "max_samples", repair)
        previous_error = error


def _draw_joint_counts(factor: Floats, thresholds: Floats, customers: int, random: np.random.Generator) -> Ints:
    """Draw so many customers, a chunk at a time, and return their co-purchase counts."""
    size, rank = factor.shape
    joint = np.zeros((size, size), dtype=np.int64)
    rows = max(1, CHUNK_CELLS // size)
    for start in range(0, customers, rows):
        latent = random.standard_normal((min(rows, customers - start), rank)) @ factor.T
        joint += joint_counts(latent < thresholds)
    return joint
