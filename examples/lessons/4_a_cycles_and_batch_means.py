# %% [markdown]
# # A-cycles and batch means
#
# The long-run unavailability is an average over an endless path, and a weight over such a path would grow
# wild. So cut the path into *cycles*, each beginning when a unit fails while all are up, and bias one cycle
# at a time:
#
#     unavailability = mean downtime of a cycle / mean length of a cycle.
#
# Take two wearing pumps, each repaired in 10 hours by a person of its own. They are independent, so the exact
# answer is the square of one pump's unavailability.

# %%
import math

import numpy as np

import desim_rel as dr

REPAIR, CYCLES, WARM_UP = 10.0, 2500, 100
life = dr.Weibull(shape=3, mean=5000)
exact = (REPAIR / (life.mean + REPAIR)) ** 2
rng = np.random.default_rng(1)

# %% [markdown]
# First simulate the *true* system. Note the length of each cycle, and the age of the surviving pump at its
# start. The first cycles are dropped, since both pumps begin new.


# %%
def true_cycles():
    lives = life.inverse_cumulative_hazard(rng.exponential(size=(2, CYCLES)))
    repaired = np.cumsum(lives + REPAIR, axis=1)
    failed, born = repaired - REPAIR, repaired - REPAIR - lives
    starts, ages = [], []
    for own, other in ((0, 1), (1, 0)):
        current = np.searchsorted(born[other], failed[own]) - 1
        other_is_up = failed[other][current] > failed[own]
        starts.append(failed[own][other_is_up])
        ages.append((failed[own] - born[other][current])[other_is_up])
    order = np.argsort(np.concatenate(starts))[WARM_UP : WARM_UP + CYCLES + 1]
    return np.diff(np.concatenate(starts)[order]), np.concatenate(ages)[order][:-1]


lengths, ages = true_cycles()

# %% [markdown]
# Then split biased cycles off each start. In them the surviving pump fails at a uniform time within the
# repair, and the downtime is weighted by the true density of that time over the uniform one. The true path
# goes on as if nothing had happened.


# %%
def weighted_downtimes(ages, splits=4):
    gaps = rng.uniform(0, REPAIR, (splits, len(ages)))
    density = life.hazard(ages + gaps) * life.survival(ages + gaps) / life.survival(ages)
    return (density * REPAIR * (REPAIR - gaps)).mean(axis=0)


downtimes = weighted_downtimes(ages)
value = downtimes.sum() / lengths.sum()
as_if_new = weighted_downtimes(np.zeros(CYCLES)).sum() / lengths.sum()
print(f"exact {exact:.4g}, with the true ages {value:.4g}, with every cycle started from new {as_if_new:.4g}")

# %% [markdown]
# With exponential lifetimes every cycle would start afresh, and the cycles would be independent. Here they
# inherit an age: that makes them *A-cycles*, and it is why the true path is needed.
#
# It also ties each cycle to the next, so the formula for independent samples gives the wrong error. Sums over
# long *batches* of cycles are nearly independent. The variance of a ratio has three terms, the last being the
# covariance of its top and bottom.


# %%
def standard_error(downtimes, lengths, batches):
    top, bottom = (each.reshape(batches, -1).sum(axis=1) for each in (downtimes, lengths))
    ratio, spread = top.sum() / bottom.sum(), np.cov(top, bottom)
    variance = spread[0, 0] + ratio**2 * spread[1, 1] - 2 * ratio * spread[0, 1]
    return math.sqrt(variance / batches) / bottom.mean()


def one_run():
    lengths, ages = true_cycles()
    downtimes = weighted_downtimes(ages)
    errors = [standard_error(downtimes, lengths, batches) for batches in (CYCLES, 50)]
    return downtimes.sum() / lengths.sum(), *errors


values, single_errors, batch_errors = np.array([one_run() for _ in range(100)]).T
correlation = np.corrcoef(lengths[:-1], downtimes[1:])[0, 1]
print(f"correlation of a cycle's length with the next one's downtime: {correlation:.2f}")
print(f"the true scatter of 100 runs      {values.std(ddof=1) / exact:.2%}")
print(f"the error claimed by single cycles {single_errors.mean() / exact:.2%}")
print(f"the error claimed by 50 batches    {batch_errors.mean() / exact:.2%}")

# %% [markdown]
# Here single cycles overstate the error; in other plants they understate it. The package does all of the
# above: it warms up, splits, batches, and warns if successive batches are still correlated.

# %%
pump = dr.Component(count=2, lifetime=life, repair=REPAIR)
model = dr.Model(components={"pump": pump}, fails_when="up(pump) == 0")
result = dr.estimate(model, "unavailability", method=dr.ExponentialTransformation(splits=4), rel_error=0.01)
print(f"{result}\ncorrelation of successive batches: {result.diagnostics.batch_correlation:.2f}")
dr.plot(result, "convergence", file="lesson_4.png")

# %% [markdown]
# **Try it.** Make the shape 1, which is the exponential law. What becomes of the estimate from new, and of
# the gap between the two errors?
