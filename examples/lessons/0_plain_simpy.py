# %% [markdown]
# # Importance sampling in plain SimPy
#
# A station has three pumps, of which one is enough, and one fitter, who repairs them in turn. A pump lasts
# 10,000 hours on average and a repair takes 10; both times are exponential. How likely is it that all three
# are down at some time in a mission of 100 hours?
#
# Each pump is a SimPy process, and the fitter is a resource. Only one thing is unusual: a pump does not draw
# its own life. It waits to be told that it has failed, by the *trial*, an object that runs one mission.

# %%
import matplotlib.pyplot as plt
import numpy as np
import simpy
from scipy.linalg import expm

PUMPS, LIFE, REPAIR, MISSION = 3, 10_000, 10, 100


def station(env, trial):
    fitter = simpy.Resource(env, capacity=1)

    def pump():
        while True:
            yield trial.failure()
            with fitter.request() as turn:
                yield turn
                yield env.timeout(trial.rng.exponential(REPAIR))

    for _ in range(PUMPS):
        env.process(pump())


# %% [markdown]
# Played as it is, which is called *crude* simulation, the station fails once in some 20 million missions. So
# the trial cheats, and brings failures at a *biased* rate in place of the true one. To undo the cheating, it
# keeps a *weight*: how likely the mission so far is in truth, over how likely it is under the bias. That is
# *importance sampling*. The weight takes two kinds of factor:
#
# | what happens | its likelihood in truth | and under the bias |
# | --- | --- | --- |
# | no failure for a time t | exp(−true rate × t) | exp(−biased rate × t) |
# | a failure, now | the true rate | the biased rate |
#
# Repairs are drawn as they truly are, so they give no factor. An exponential time has no memory, so the trial
# may throw its alarm away and set a new one whenever a pump comes back.


# %%
class Trial:
    def __init__(self, rng, bias):
        self.env, self.rng, self.bias = simpy.Environment(), rng, bias
        self.running = []  # for each pump that is up, the event of its failure
        self.pump_is_back = self.env.event()

    def failure(self):
        self.running.append(self.env.event())
        self.pump_is_back.succeed()
        self.pump_is_back = self.env.event()
        return self.running[-1]

    def bring_failures(self):
        env, weight, failures = self.env, 1.0, 0
        while self.running:
            true_rate = len(self.running) / LIFE
            biased_rate = self.bias(true_rate, PUMPS - len(self.running), failures)
            since, alarm = env.now, env.timeout(self.rng.exponential(1 / biased_rate))
            happened = yield alarm | self.pump_is_back
            weight *= np.exp((biased_rate - true_rate) * (env.now - since))
            if alarm in happened:
                weight *= true_rate / biased_rate
                self.running.pop(self.rng.integers(len(self.running))).succeed()
                failures += 1
        return weight

    def score(self):
        """The weight if all pumps are down before the mission ends, and otherwise 0."""
        station(self.env, self)
        all_down = self.env.process(self.bring_failures())
        self.env.run(all_down | self.env.timeout(MISSION))
        return all_down.value if all_down.triggered else 0.0


# %% [markdown]
# The mean score is the probability that we want, whatever the biased rate is, so long as it is above 0. A
# good one makes the station fail often, in the way that it truly would: one pump fails, and the others follow
# before the fitter is done. With no bias every weight is 1, and the same code is crude simulation.


# %%
def no_bias(true_rate, down, failures):
    return true_rate


def hurried(true_rate, down, failures):
    if down:
        return 0.5 / REPAIR  # a further failure beats the repair one time in three
    return true_rate if failures else 2 / MISSION  # most missions get a first failure


rng, COUNT = np.random.default_rng(1), 10_000
crude = np.array([Trial(rng, no_bias).score() for _ in range(COUNT)])
scores = np.array([Trial(rng, hurried).score() for _ in range(COUNT)])
value, error = scores.mean(), scores.std(ddof=1) / np.sqrt(COUNT)

# %% [markdown]
# That is the whole method. Now check it. The number of pumps down is a Markov chain, which goes up by one at
# a failure and down by one at a repair. If it stops when all are down, the exponential of its matrix of rates
# gives the exact answer. The ± is 1.96 standard errors, which makes a 95% interval.

# %%
rates = np.zeros((PUMPS + 1, PUMPS + 1))
for down in range(PUMPS):
    rates[down, down + 1] = (PUMPS - down) / LIFE
    if down:
        rates[down, down - 1] = 1 / REPAIR
exact = expm((rates - np.diag(rates.sum(axis=1))) * MISSION)[0, PUMPS]

print(f"exact   {exact:.2e}")
print(f"crude   {crude.mean():.2e}            from {np.count_nonzero(crude)} failed missions")
print(f"biased  {value:.2e} ± {1.96 * error:.1e}  from {np.count_nonzero(scores)} failed missions")
print(f"For that precision, crude simulation needs {exact / error**2:,.0f} missions, not {COUNT:,}.")

# %%
missions = np.arange(1, COUNT + 1)
so_far = scores.cumsum() / missions
margin = 1.96 * np.sqrt(((scores**2).cumsum() / missions - so_far**2) / missions)

figure, axes = plt.subplots(figsize=(6.4, 3.6), layout="constrained")
axes.plot(missions, so_far, label="importance sampling, with its 95% interval")
axes.fill_between(missions, so_far - margin, so_far + margin, alpha=0.2)
axes.plot(missions, crude.cumsum() / missions, label="crude simulation")
axes.axhline(exact, color="black", linestyle="--", label="exact")
axes.set(xlabel="missions", ylabel="chance that the station fails", ylim=(-0.1 * exact, 2.5 * exact))
axes.legend()
figure.savefig("lesson_0.png", dpi=150)

# %% [markdown]
# **Try it.** Leave out either line that multiplies the weight, and see how wrong the answer gets. Then hire a
# second fitter. Which line of the model changes, and which of the exact answer? The trial needs no change.
