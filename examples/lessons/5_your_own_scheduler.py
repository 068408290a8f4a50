# %% [markdown]
# # Write your own scheduler, and bias too much
#
# A scheduler owns the failure clocks. Whenever time is about to pass, it is asked whether a unit fails before
# the next event, and if so, when and which. It may answer by any law, if it multiplies the weight by the true
# likelihood of its answer over the likelihood that it gave it.

# %%
from functools import partial
from statistics import median

import desim_rel as dr

MISSION = 100


class Eager(dr.Scheduler):
    """Forces a first failure, and then brings failures at `rate` while a unit is down."""

    def __init__(self, rate=0.1):
        self.rate = rate

    def takes_over(self, clocks):
        return (clocks.failures == 0 or clocks.down > 0) and not clocks.system_failed

    def next_failure(self, clocks, within):
        rate = self.rate if clocks.down else 2 / MISSION
        delay = clocks.rng.exponential(1 / rate)
        quiet = min(delay, within)
        # No failure for so long: exp(-exposure) in truth, and exp(-rate × quiet) here.
        self.log_weight += rate * quiet - clocks.exposure(quiet)
        if delay >= within:
            return None
        # Then this clock runs out: at its hazard in truth, and at an even share of the rate here.
        clock = clocks.running[clocks.rng.integers(len(clocks.running))]
        self.weigh(clock.hazard(delay) / (rate / len(clocks.running)))
        return delay, clock


# %% [markdown]
# Give the class as the method. The repair law is Erlang, so the exact solver can check the answer.

# %%
pump = dr.Component(count=2, lifetime=dr.Exponential(mean=1e5), repair=dr.Erlang(stages=3, mean=10))
model = dr.Model(components={"pump": pump}, fails_when="up(pump) == 0")
exact = dr.estimate(model, time=MISSION, method="exact").value
result = dr.estimate(model, time=MISSION, method=Eager, samples=2000)
print(f"exact: {exact:.4g}\n{result}")

# %% [markdown]
# If some biasing is good, is more better? A higher rate gives more hits, and the estimator is unbiased at any
# rate. Repeat a short run 20 times, and count how often its 95% interval holds the exact value.

# %%
SEEDS = range(20)
runs = {
    rate: [dr.estimate(model, time=MISSION, method=partial(Eager, rate), samples=200, seed=s) for s in SEEDS]
    for rate in (0.1, 5)
}

print("rate  hits  median / exact  intervals that cover  runs with a warning")
for rate, results in runs.items():
    hits, middle = median(r.diagnostics.hits for r in results), median(r.value for r in results)
    covering, warned = sum(r.low <= exact <= r.high for r in results), sum(bool(r.warnings) for r in results)
    print(f"{rate:4}  {hits:4.0f}  {middle / exact:14.2f}  {covering:20}  {warned:19}")

# %% [markdown]
# In truth the second failure may come at any time during the repair. At the rate 5 it nearly always comes in
# the first hour. The later ones still make up most of the answer, through weights like exp(5 × gap), but a
# run of any practical length never draws them. So the typical run reads low, and its interval, which knows
# only the paths that were drawn, is narrow. Unbiased does not mean right.
#
# What gives it away is the weights, and the package warns of two signs. Their tail is heavy: a few hits carry
# the sum, and their sizes fall steeply with rank. And their mean, which must be 1, falls far short, since the
# large ones are never drawn. The warnings catch this case, but a milder one can slip past them.

# %%
wild = dr.estimate(model, time=MISSION, method=partial(Eager, 5), samples=2000)
print(wild)
dr.plot({"rate 0.1": result, "rate 5": wild}, "weights", file="lesson_5.png")

# %% [markdown]
# **Try it.** Add the rates 0.5 and 1 to the table: where does coverage begin to fall? Then leave out the line
# that adds to `log_weight`. The answer comes out far too low, with a narrow interval, and the package warns
# that the weights' mean is not 1. A small mistake can pass that check, so always test a scheduler against an
# exact value.
