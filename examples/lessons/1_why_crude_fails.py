# %% [markdown]
# # Why crude simulation fails
#
# Two pumps back each other up, and a repair takes 10 hours on average. How likely is it that both are down at
# some time in a mission of 100 hours? All laws are exponential, so there is an exact answer to compare with.

# %%
import desim_rel as dr

MISSION, SAMPLES = 100, 50_000
LIVES = [1e3, 1e4, 1e5, 1e6]


def pair(life):
    pump = dr.Component(count=2, lifetime=dr.Exponential(mean=life), repair=dr.Exponential(mean=10))
    return dr.Model(components={"pump": pump}, fails_when="up(pump) == 0", parameters={"life": life})


exact = [dr.estimate(pair(life), time=MISSION, method="exact").value for life in LIVES]

# %% [markdown]
# Crude simulation plays the mission n times and counts the failures. If the true chance is p, the count is
# binomial, and the 95% interval reaches about 1.96 / √(np) of the value to either side. What matters is np,
# the number of hits. Pumps that last ten times as long make p a hundred times smaller.

# %%
crude = [dr.estimate(pair(life), time=MISSION, method="crude", samples=SAMPLES) for life in LIVES]
needed = [(1.96 / 0.1) ** 2 * (1 - p) / p for p in exact]

print("mean life  exact     crude     hits  missions needed for ±10%")
for life, p, result, missions in zip(LIVES, exact, crude, needed, strict=True):
    print(f"{life:9,.0f}  {p:.2e}  {result.value:.2e}  {result.diagnostics.hits:4}  {missions:,.0f}")

# %% [markdown]
# With good pumps there is no hit at all. The sample variance is then 0, and the usual formula would report 0
# ± 0. All that the run really shows is an upper bound of about 3 / n, however small p is.

# %%
print(crude[-1])

# %% [markdown]
# Importance sampling makes failures likely, and weights each path to undo that, as in lesson 0. The method
# `guided` learns its bias from a short trial run. For the same number of samples, its relative error stays
# level as the event gets rarer.

# %%
guided = [dr.estimate(pair(life), time=MISSION, method="guided", samples=SAMPLES) for life in LIVES]

print("mean life  exact     guided    error   variance saved")
for life, p, result in zip(LIVES, exact, guided, strict=True):
    saved = result.diagnostics.variance_reduction
    print(f"{life:9,.0f}  {p:.2e}  {result.value:.2e}  ±{result.rel_error:.1%}   {saved:,.0f} times")

dr.plot([*crude, *guided], file="lesson_1.png")

# %% [markdown]
# **Try it.** Give each system three pumps, of which one is enough. How does p now fall with the mean life,
# and from which life on does crude simulation see nothing?
