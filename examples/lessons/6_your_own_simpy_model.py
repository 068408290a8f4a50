# %% [markdown]
# # The same model as a SimPyModel
#
# Lesson 0 had three pumps, one fitter, and a `Trial` class that brought the failures and kept the weight. The
# package supplies such a trial for any SimPy model. Each pump asks it for a *unit*, a thing that is up or
# down, and two lines change: the wait for the failure, and the wait for the repair. The law of life becomes
# an argument, so that it can be swapped later.

# %%
import math
from functools import partial

import simpy

import desim_rel as dr

PUMPS, LIFE, REPAIR, MISSION = 3, 10_000, 10, 100
life, repair = dr.Exponential(mean=LIFE), dr.Exponential(mean=REPAIR)


def station(env, trial, life=life):
    fitter = simpy.Resource(env, capacity=1)

    def pump():
        unit = trial.unit("pump")
        while True:
            yield unit.failure(life)  # was: yield trial.failure()
            with fitter.request() as turn:
                yield turn
                yield unit.repair(repair)  # was: yield env.timeout(trial.rng.exponential(REPAIR))

    for _ in range(PUMPS):
        env.process(pump())


model = dr.SimPyModel(station, fails_when="up(pump) == 0", time_unit="h")

# %% [markdown]
# The rest of lesson 0 is now one call. The package sees that crude simulation would be blind, and picks a way
# to bias. You can also name one: `method="exponential-transformation"` is that of lesson 0, and a scheduler
# like that of lesson 5 serves too.
#
# For the exact value, describe the station as a `Model`. That is data, not code, so the package can build the
# Markov chain that lesson 0 wrote out.

# %%
pumps = dr.Component(count=PUMPS, lifetime=life, repair=repair, crew="fitter")
described = dr.Model(components={"pump": pumps}, crews={"fitter": dr.Crew()}, fails_when="up(pump) == 0")
exact = dr.estimate(described, time=MISSION, method="exact").value

result = dr.estimate(model, time=MISSION, samples=4000)
print(f"exact: {exact:.4g}\n{result}")

# %% [markdown]
# **A trace** lists the events of one biased path, with its weight so far. Here is a path on which the station
# fails. The second and third pumps wait for the fitter.

# %%
paths = (dr.trace(model, MISSION, seed=seed) for seed in range(1, 100))
path = next(path for path in paths if any(event.state == "system down" for event in path))
for event in path:
    print(f"{event.time:8.3f}  {event.component or 'system':6}  {event.state:11}  weight {event.weight:.4g}")

dr.plot(path, file="lesson_6.png")

# %% [markdown]
# **Other laws.** Lesson 0 leaned on lives that have no memory. The package keeps each unit's age, so pumps
# that wear need only another law. Let the station also need two of its three pumps. With exponential lives it
# would then fail in about 5 missions of 100,000; but new pumps that wear seldom fail so early.

# %%
wear = dr.Weibull(shape=2, mean=LIFE)
wearing = dr.SimPyModel(partial(station, life=wear), fails_when="up(pump) < 2", time_unit="h")
early = dr.estimate(wearing, time=MISSION, samples=3000)
print(early)

# %% [markdown]
# **The long run.** The unavailability, the share of all time in which the station is down, comes from the
# A-cycles of lesson 4: biased cycles split off a true path. But Python cannot copy a running process. So each
# biased cycle begins in a *fresh copy*: the package calls `station` again, gives the copy the ages, pending
# timeouts and counts that the true path last had with all units up, and replays the few steps since.
#
# That assumes that, now and then, the model is otherwise just as it was at the start. It holds here: with all
# pumps up, each waits for its failure and the fitter is idle. A model that acts on a list of its whole past
# breaks it. The package tries copies against the true path, and refuses to bias if they part ways. Such a
# model still has crude simulation, and importance sampling over a mission.
#
# There is an exact value again. With exponential repairs, the long-run chance of k pumps being down depends
# on the law of life only through its mean, and is proportional to 3! / (3 − k)! × (REPAIR / LIFE)ᵏ.

# %%
shares = [math.perm(PUMPS, down) * (REPAIR / LIFE) ** down for down in range(PUMPS + 1)]
exact_long_run = sum(shares[2:]) / sum(shares)

long_run = dr.estimate(wearing, "unavailability", samples=600)
print(f"exact: {exact_long_run:.4g}\n{long_run}")

# %% [markdown]
# **Try it.** Hire a second fitter: why does the unavailability halve? Then let each pump count its repairs,
# and make every third one take 40 hours. Now keep a list of the repairs' times instead, and go by its length:
# what does the long run's warning say?
