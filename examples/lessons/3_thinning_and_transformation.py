# %% [markdown]
# # Thinning beside exponential transformation
#
# There are two classic ways to hurry a failure whose hazard h changes with age. To see them bare, take one
# new unit and ask whether it fails within 10 hours. Both ways bring failures at the constant rate 0.1.

# %%
import math

import numpy as np

import desim_rel as dr

WINDOW, RATE, COUNT = 10.0, 0.1, 100_000
life = dr.Weibull(shape=2, scale=5000)
exact = -math.expm1(-life.cumulative_hazard(WINDOW))
rng = np.random.default_rng(1)

# %% [markdown]
# **Exponential transformation** draws the time of failure from an exponential law. The weight is the true
# density over the exponential one. It takes one draw, and needs the cumulative hazard.

# %%
times = rng.exponential(1 / RATE, COUNT)
transformed = (times < WINDOW) * life.hazard(times) * life.survival(times) / (RATE * np.exp(-RATE * times))

# %% [markdown]
# **Thinning**, or uniformization, scatters points at a rate β that no hazard exceeds. In truth a point is a
# failure with probability h / β, and otherwise a *pseudo-event* that changes nothing. The bias accepts points
# with probability RATE / β instead. Every point, accepted or not, gives a factor. This needs only the hazard.


# %%
def thin(beta):
    """The scores of COUNT paths, and the mean number of points drawn for one."""
    times, weights, scores = np.zeros(COUNT), np.ones(COUNT), np.zeros(COUNT)
    going, points = np.arange(COUNT), 0
    while going.size:
        points += going.size
        times[going] += rng.exponential(1 / beta, going.size)
        going = going[times[going] < WINDOW]
        true, biased = life.hazard(times[going]) / beta, RATE / beta
        accepted = rng.random(going.size) < biased
        weights[going] *= np.where(accepted, true, 1 - true) / np.where(accepted, biased, 1 - biased)
        scores[going[accepted]] = weights[going[accepted]]
        going = going[~accepted]
    return scores, points / COUNT


runs = {f"thinning, β = {beta}": thin(beta) for beta in (0.15, 0.5, 2.5)} | {
    "transformation": (transformed, 1)
}
print("                    estimate / exact  variance / exact²  draws a path")
for name, (scores, draws) in runs.items():
    print(f"{name:18}  {scores.mean() / exact:16.3f}  {scores.var() / exact**2:17.2f}  {draws:12.1f}")

# %% [markdown]
# All are unbiased. Pseudo-events add noise of their own, which more points smooth out at the price of more
# draws: exponential transformation is the limit of thinning as β grows.
#
# The package has both. Its `"uniformization"` takes that limit too: it draws only the pseudo-events that
# thin the true hazard, and averages over the rest. `dr.Uniformization(rate=β)` draws them all, as `thin`
# does, which is equation 14 of the survey by Nicola, Shahabuddin and Nakayama (2001). On a pair of such units
# with repair, the two methods agree.

# %%
METHODS = ["uniformization", "exponential-transformation"]


def pair(repair):
    pump = dr.Component(count=2, lifetime=life, repair=repair)
    return dr.Model(components={"pump": pump}, fails_when="up(pump) == 0")


bounded = pair(dr.Uniform(low=5, high=15))
results = [dr.estimate(bounded, time=1000, method=method, samples=200_000) for method in METHODS]
print(*results, sep="\n")
dr.plot(results, "convergence", file="lesson_3.png")

# %% [markdown]
# Each has a weak spot. Thinning needs a bound on the hazard, and a unit with infant mortality has none at age
# 0; the package bridges such stretches by transformation. And in both, the weight grows like exp(RATE × t)
# while a repair lasts. If long repairs are likelier than that can offset, as with any lognormal law, the
# variance is infinite. The package reads this off the model, and warns.

# %%
infant_bound = dr.Weibull(shape=0.7, scale=5000).hazard_bound(0, WINDOW)
print("the bound on a falling hazard:", infant_bound)

heavy = pair(dr.Lognormal(mean=10, sigma=1.5))
warned = [dr.estimate(heavy, time=1000, method=method, samples=100_000) for method in METHODS]
print(*warned, dr.estimate(heavy, time=1000, method="guided", rel_error=0.02), sep="\n")

# %% [markdown]
# **Try it.** Set β equal to RATE, so that every point is accepted. The estimate is now too low. Which true
# paths can the bias no longer draw? Then estimate `bounded` with `dr.Uniformization(rate=β)`, for β = 0.075
# and 0.5, and compare the errors and the times.
