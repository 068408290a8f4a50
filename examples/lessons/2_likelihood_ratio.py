# %% [markdown]
# # A likelihood ratio, event by event
#
# If paths are drawn by a biased law, a path must count with the weight
#
#     its likelihood under the true laws / its likelihood under the biased ones.
#
# The weight is a product, with one factor for each stretch between events. This lesson works the factors out
# by hand, for two pumps that wear, on a mission of 200 hours.

# %%
import math

import numpy as np

import desim_rel as dr

MISSION = 200
life, repair = dr.Weibull(shape=2, scale=5000), dr.Uniform(low=5, high=15)
pump = dr.Component(count=2, lifetime=life, repair=repair)
model = dr.Model(components={"pump": pump}, fails_when="up(pump) == 0", time_unit="h")

# %% [markdown]
# The biased law has two parts. *Forcing* brings the first failure at a constant rate, so that it comes before
# the mission ends with probability 0.8. *Failure biasing* brings a further failure, while a repair lasts, at
# half the rate at which repairs end. Here is a path on which both go down, some hours apart.

# %%
method = dr.ExponentialTransformation(forcing=0.8, bias=0.5)
forced_rate, biased_rate = -math.log(1 - 0.8) / MISSION, 0.5 / repair.mean

paths = (dr.trace(model, MISSION, method=method, seed=seed) for seed in range(1, 100))
failing = (path for path in paths if [event.state for event in path[:3]] == ["failed", "started", "failed"])
path = next(path for path in failing if path[2].time > path[0].time + 2)
for event in path:
    print(f"{event.time:8.3f}  {event.component or 'system':6}  {event.state:11}  weight {event.weight:.4g}")

dr.plot(path, file="lesson_2.png")

# %% [markdown]
# **The first failure.** In truth, both pumps survive to that time, and then this one fails at its hazard
# rate. Under the bias, the time is exponential, and a fair coin picks the pump.
#
# **The second failure.** In truth, the other pump survives from its age at the first failure, and then fails
# at its hazard rate. Under the bias, the gap is exponential.
#
# Repairs follow their true law, so they cancel. Once the system has failed, nothing is biased any more.


# %%
def first_factor(time):
    true = life.survival(time) ** 2 * life.hazard(time)
    biased = forced_rate * np.exp(-forced_rate * time) / 2
    return true / biased


def second_factor(time, gap):
    true = life.survival(time + gap) / life.survival(time) * life.hazard(time + gap)
    biased = biased_rate * np.exp(-biased_rate * gap)
    return true / biased


first, second = path[0], path[2]
by_hand = np.cumprod([first_factor(first.time), second_factor(first.time, second.time - first.time)])
print(f"by hand {by_hand[0]:.6g} and {by_hand[1]:.6g}; the engine {first.weight:.6g} and {second.weight:.6g}")

# %% [markdown]
# These two factors are a whole estimator: draw many biased paths, and average the weights, counting 0 where
# the system does not fail. It leaves out failures that follow a finished repair, which add under 0.2% here.

# %%
rng, count = np.random.default_rng(1), 400_000
times, gaps = rng.exponential(1 / forced_rate, count), rng.exponential(1 / biased_rate, count)
fails = (gaps < rng.uniform(5, 15, count)) & (times + gaps <= MISSION)
scores = np.zeros(count)
scores[fails] = first_factor(times[fails]) * second_factor(times[fails], gaps[fails])
value, error = scores.mean(), scores.std() / math.sqrt(count)

result = dr.estimate(model, time=MISSION, method=method, samples=count)
print(f"{fails.mean():.0%} of the biased paths fail; their weights give {value:.4g} ± {1.96 * error:.1g}")
print(result)

# %% [markdown]
# **Try it.** Find a path on which the repair ends first. Its factor for that stretch is above 1: why? Work it
# out, and compare with the trace.
