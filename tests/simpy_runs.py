"""Running tasks on an engine directly, without the estimation layer."""

import numpy as np

import desim_rel as dr
from desim_rel.processes import SimpySampler
from desim_rel.sampling.experiment import UNLIMITED
from desim_rel.sampling.stop import Stop

SEED = np.random.SeedSequence(2024)
ONE_HOUR = dr.Exponential(mean=1)


def pair(lifetime, repair=ONE_HOUR, **extra):
    """Two units in parallel, with one repair person."""
    unit = dr.Component(count=2, lifetime=lifetime, repair=repair, crew="team")
    return dr.Model(
        components={"unit": unit}, crews={"team": dr.Crew()}, fails_when="down(unit) >= 2", **extra
    )


def mean_and_error(task, chunks, engine=SimpySampler):
    """Each column of the task's rows over its exposure, and the standard errors."""
    sampler = engine(task)
    seeds = [np.random.SeedSequence([7, chunk]) for chunk in range(chunks)]
    rows = np.vstack([sampler.run(seed, UNLIMITED, Stop()).rows for seed in seeds])
    exposure, sums = rows[:, :1], rows[:, 1:]
    means = sums.sum(axis=0) / exposure.sum()
    return means, (sums - means * exposure).std(axis=0, ddof=1) / exposure.mean() / np.sqrt(len(rows))


def assert_near(estimate, truth, precision):
    """Within four standard errors, which are themselves at most `precision` of the truth."""
    value, error = (float(np.ravel(part)[0]) for part in estimate)
    assert error <= precision * abs(truth), f"too rough a test: {value} ± {error} for {truth}"
    assert abs(value - truth) <= 4 * error + 1e-9 * abs(truth), f"{value} ± {error} is not {truth}"
