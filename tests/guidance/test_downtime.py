"""The table of the chance that outages add up to more than is allowed."""

import numpy as np
import pytest
from plants import group
from scipy import stats

import desim_rel as dr
from desim_rel.analysis.overview import Overview
from desim_rel.guidance.downtime import downtime_features
from desim_rel.guidance.guide import DOWNTIME_CELLS, TIME_CELLS

YEAR = 8760


def table_of(model, allowed):
    overview = Overview(model)
    fields = downtime_features(model, overview.outages(YEAR), overview.structure(YEAR), YEAR, allowed)
    return np.exp(fields["exceeding"]).reshape(TIME_CELLS + 1, DOWNTIME_CELLS + 1)


@pytest.mark.parametrize("shape", [1, 4])
def test_one_unit_s_outages_follow_the_compound_poisson_law(shape):
    table = table_of(group(1, 1, dr.Exponential(mean=4000), dr.Gamma(shape=shape, mean=1)), 18)
    counts = np.arange(80)
    for cell in (32, 128, 256):
        beyond = stats.gamma.sf(18 * cell / DOWNTIME_CELLS, shape * (counts + 1), scale=1 / shape)
        assert table[0, cell] == pytest.approx(
            stats.poisson.pmf(counts, YEAR / 4000) @ beyond, rel=0.2, abs=0
        )


@pytest.mark.parametrize("repair", [0, 3, "never", dr.Uniform(low=1, high=2), dr.Lognormal(mean=1, sigma=2)])
@pytest.mark.parametrize("allowed", [1e-12, 20, YEAR])
def test_the_chance_rises_with_the_time_and_falls_with_the_downtime_left(repair, allowed):
    logs = np.log(table_of(group(3, 1, repair=repair), allowed))
    assert (np.diff(logs, axis=0) < 1e-6).all()
    assert (np.diff(logs, axis=1) < 1e-6).all()
