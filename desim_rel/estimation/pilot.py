"""The guided method's pilot: it finds the trunk's base, learns the steering and spaces the branches.

Its samples are discarded, so whatever it learns, the estimate stays unbiased.
"""

from __future__ import annotations

import math

import attrs
import numpy as np

from desim_rel.analysis.modules import NONE
from desim_rel.distributions.law import Floats
from desim_rel.estimation.design import Design
from desim_rel.estimation.goals import Goal
from desim_rel.guidance import guide as columns
from desim_rel.guidance.ages import without_ages
from desim_rel.guidance.gauges import duration_names
from desim_rel.guidance.guide import Features, Guide, Steps
from desim_rel.guidance.learning import Lessons, blank_policy, learn
from desim_rel.guidance.transitions import Round
from desim_rel.sampling.experiment import BATCHES_PER_CHUNK
from desim_rel.sampling.tally import Tally
from desim_rel.sampling.task import LongRun, Replications, Score, Task

# A plant that has nothing pending for less than QUIET of the time gets a base that it is in for RAISED of it:
# the trunk's events are cheap, so it may as well do the first part of the climb.
QUIET, RAISED, LEAST_AT_BASE = 0.6, 0.9, 0.05
# Effort is the steps in branches for each in the trunk. One in a branch costs BRANCH_STEP_COST of those.
FIRST_EFFORT, FIRST_RAISED_EFFORT, LEAST_EFFORT, MOST_EFFORT = 2.0, 1.0, 0.03, 4.0
BRANCH_STEP_COST = 3.0
USUAL_UPDATE_WORK = 200  # on the structure; a step that needs more costs more in proportion
LEAST_BRANCHES = 0.5  # for a replication
# Exploration, round by round and in the run itself. It adds up along a path, so deep structures get less.
EXPLORATION, LASTING_EXPLORATION, FULL_EXPLORATION_DEPTH = (0.5, 0.3, 0.15, 0.1), 0.03, 4.0
LEAST_ROUNDS, MOST_ROUNDS, GROWTH = 3, 11, 1.5
# The pilot ends once little is unexplored, keys have LEAST_VISITS on average, and a round's branches are
# worth LEAST_EFFECTIVE at equal weights; or a fifth of that, if they have stopped getting better.
MOST_UNEXPLORED, LEAST_VISITS, LEAST_EFFECTIVE = 0.03, 100, 500
ALARMING_UNEXPLORED = 0.25
FEW_EFFECTIVE = 30
LEAST_RATE = 1e-200  # where no path can fail, the importance dwindles from round to round
# If the trunk alone has met so many system failures there is little to learn, and more may stay unexplored.
COMMON_FAILURES, MOST_UNEXPLORED_IF_COMMON = 10, 0.15


def excursion_time(design: Design, horizon: float) -> float:
    """The longest that a failed unit is commonly down."""
    known = design.overview.outages(horizon)
    names = list(design.model.sources)
    struck = {effect.to for outage in known if outage.rate for effect in outage.propagates}
    struck |= {name for name, source in design.model.sources.items() if source.initially_down}
    durations = [
        outage.duration
        for outage in known
        if not outage.planned and (outage.rate or names[outage.source] in struck)
    ]
    return min(max(durations, default=horizon), horizon)


def _profile(goal: Goal) -> tuple[Floats, Floats]:
    """The ends of stretches of time, and the relative rate of branches in each, which averages 1."""
    if not goal.times or goal.times[-1] == math.inf or goal.score == Score.DOWN_AT:
        return np.array([math.inf]), np.ones(1)
    times = np.array(goal.times)
    ends, rates = np.array(goal.profile).T if goal.profile else (times, 1 / times)
    ends = np.minimum(ends, times[-1])
    return np.append(ends[:-1], math.inf), rates * times[-1] / (rates @ np.diff(ends, prepend=0.0))


def _raised_base(stays: Floats, horizon: float) -> list[int]:
    """The commonest states, if the plant is too seldom quiet in some quarter of the horizon."""
    base: set[int] = set()
    quarters = (stays[:, columns.START] + stays[:, columns.SPAN] / 2) // (horizon / 4)
    for quarter in np.unique(quarters):
        own = stays[quarters == quarter]
        spans, away = own[:, columns.SPAN], own[:, columns.KIND] == columns.AWAY
        total, quiet = spans.sum(), spans[~away].sum()
        if quiet < QUIET * total and total > 0.1 * stays[:, columns.SPAN].sum():
            states, numbers = np.unique(own[away, columns.NEXT_KEY], return_inverse=True)
            times = np.bincount(numbers, spans[away]) * (states != NONE)
            order = np.argsort(-times, kind="stable")
            wanted = (quiet + np.cumsum(times[order]) - times[order] < RAISED * total) & (times[order] > 0)
            base.update(states[order][wanted].astype(np.int64).tolist())
    return sorted(base)


class Pilot:
    """Exposure is replications, or time in the long run. `regenerative` fixes the base at all units up."""

    def __init__(self, design: Design, goal: Goal, features: Features, regenerative: bool):
        self.design, self.goal, self.regenerative = design, goal, regenerative
        self.horizon = goal.times[-1] if goal.times else math.inf
        ends, rates = _profile(goal)
        self.guide = Guide(features=features, policy=blank_policy(), profile_ends=ends, profile=rates)
        self.course = self._with_fresh_ages(design.course(goal, regenerative=regenerative))
        self.structure = design.overview.structure(self.horizon, reward=not features.of_failure)
        self.depth = max(1.0, self.structure.depth)
        # For a unit of exposure: the trunk's steps and its time. For a branch, and for a chunk: their steps.
        self.trunk = (
            min(1e15, design.work_of_a_replication(goal)) if goal.times else design.warm_up.event_rate
        )
        self.crude_steps = self.trunk
        self.time = 1.0 if not goal.times else min(self.horizon, 1e300)
        if self.horizon == math.inf and goal.times:
            self.time = 1 / (features.failure_rate or 1.0)
        self.length = self.usual_length = 4.0 + 4 * self.depth
        self.warm_up = 0.0
        if isinstance(self.course, LongRun):
            self.warm_up = (self.course.warm_up + self.course.jitter) * self.trunk
        self.effort = FIRST_EFFORT
        self.base: list[int] = []
        self.is_common = False
        self.share_at_base = 1.0
        self.rounds: list[Round] = []
        self.lessons = Lessons(self.guide.policy, 0.0)
        self.yields: list[float] = []  # of each round: its effective branches for a step
        self.found_a_steering = False

    def _with_fresh_ages(self, course: Replications | LongRun) -> Replications | LongRun:
        if isinstance(course, Replications) or not course.warm_up:
            return course
        return attrs.evolve(course, longest_path=self.design.warm_up.longest_path(course.warm_up))

    @property
    def branches(self) -> float:
        """How many to aim at for a unit of exposure."""
        return max(self.effort * self.trunk / self.length, LEAST_BRANCHES * bool(self.goal.times))

    def _try(self, guide: Guide, steps: float, work: float) -> tuple[Tally, Steps]:
        """Run about so many steps, with `work` of them for a unit of exposure."""
        design, exposure = self.design, steps / work / BATCHES_PER_CHUNK
        if isinstance(self.course, Replications):
            course: Replications | LongRun = attrs.evolve(self.course, per_batch=max(1, round(exposure)))
            steps = max(steps, min(work, 100 * steps))
        else:
            course = attrs.evolve(self.course, batch=design.warm_up.whole_periods(exposure))
        guide = attrs.evolve(guide, log_room=int(4 * steps) + 1000)
        task = attrs.evolve(design.task(self.goal, course, guide), most_events=2 * (steps + self.warm_up))
        tally, log = design.engine.sampler(task).learn(design.next_seed(), design.request.stop)
        design.pilot_events += tally.events
        if tally.complete and (exposure := float(tally.rows[:, 0].sum())):
            self.trunk = max(1.0, log.trunk_steps) / exposure
            self.time = log.trunk_time / exposure or self.time
        return tally, log

    def _survey(self) -> None:
        """Watch the trunk alone, to see where it spends its time."""
        features = self.guide.features
        # A large plant's base is a set of levels, which must not depend on when the ages were last read.
        ageless = without_ages(features) if features.is_large else features
        steps = max(self.design.engine.chunk_events / 25, self.warm_up / 4, 400)
        stays = self._try(attrs.evolve(self.guide, features=ageless), steps, self.trunk)[1].rows
        failures = (np.diff((stays[:, columns.NEXT_KEY] == NONE).astype(int)) > 0).sum()
        counts_failures = features.of_failure and not any(np.asarray(features.rare_cost))
        self.is_common = bool(
            counts_failures and self.goal.score != Score.EXCEEDS and failures >= COMMON_FAILURES
        )
        if not (self.regenerative or self.goal.score == Score.CYCLE_FAILURE):
            self.base = _raised_base(stays, min(self.horizon, 1e300))
        at_base = (stays[:, columns.KIND] == columns.STAY) | np.isin(stays[:, columns.NEXT_KEY], self.base)
        if time := stays[:, columns.SPAN].sum():
            self.share_at_base = float(stays[at_base, columns.SPAN].sum() / time)
        if self.base:
            self.effort = FIRST_RAISED_EFFORT
            self.guide = attrs.evolve(self.guide, features=ageless)
        self.lessons = Lessons(blank_policy(self.base), 0.0)

    def _steered(self, exploration: float) -> Guide:
        features, opening_rate = self.guide.features, self.branches / self.time
        # Until anything is known, by the structure alone.
        rough = (self.structure.chance + features.least_scale) / features.usual_window
        rough *= features.per_failure + features.per_time * features.usual_window
        share = min(1.0, FULL_EXPLORATION_DEPTH / self.depth)
        return attrs.evolve(
            self.guide,
            policy=self.lessons.policy,
            opening_rate=opening_rate,
            density=opening_rate / max(self.lessons.rate or rough, LEAST_RATE),
            exploration=exploration * share,
            shape=(0.12 + exploration) * share,
        )

    def _measure_length(self, guide: Guide, log: Steps, rate_before: float) -> None:
        """Where the importance was underrated, more branches ran than were asked for."""
        surplus = min(4.0, max(0.25, self.lessons.rate / rate_before)) if rate_before else 1.0
        longest = 4 * self.length if self.lessons.unexplored < 0.5 else 2 * self.usual_length
        self.length = min(
            max(2.0, log.branch_steps / (guide.opening_rate * log.trunk_time * surplus)), longest
        )

    def _balance_effort(self, log: Steps, effective: float) -> None:
        """Give the trunk more of the work if the variance is mostly its own."""
        if own := self.lessons.trunk_variance * log.trunk_steps:
            best = math.sqrt(log.branch_steps / effective / own / BRANCH_STEP_COST)
            self.effort = math.sqrt(self.effort * min(MOST_EFFORT, max(LEAST_EFFORT, best)))

    def _learn(self, number: int, steps: float) -> float:
        """Run one round, and return what its branches were worth at equal weights."""
        guide, rate_before = self._steered(EXPLORATION[min(number, len(EXPLORATION) - 1)]), self.lessons.rate
        tally, log = self._try(guide, steps, self.trunk + self.branches * self.length)
        self.rounds.append(Round(log))
        self.lessons = learn(guide.features, self.base, self.rounds)
        if log.trunk_time and log.branch_steps:
            self._measure_length(guide, log, rate_before)
        total, squares = float(tally.spread.total[-1]), float(tally.spread.squares[-1])
        effective = total / squares * total if squares else 0.0
        if number and effective > 10:
            self._balance_effort(log, effective)
        self.found_a_steering = effective >= FEW_EFFECTIVE
        self.yields.append(effective / (1 + log.trunk_steps + log.branch_steps))
        return effective

    def _knows_enough(self, effective: float) -> bool:
        scale = min(1.0, self.design.engine.chunk_events / 15_000)  # the slow engine must do with less
        visits, yields = np.asarray(self.lessons.policy.visits), self.yields
        stalled = len(yields) > len(EXPLORATION) + 1 and max(yields[-2:]) < 1.3 * max(yields[:-2])
        if len(yields) < LEAST_ROUNDS:
            return False
        if self.is_common and self.lessons.unexplored < MOST_UNEXPLORED_IF_COMMON:
            return True
        return bool(
            self.lessons.unexplored < MOST_UNEXPLORED
            and visits.sum() >= LEAST_VISITS * scale * (visits > 0).sum()
            and effective >= LEAST_EFFECTIVE * scale / (5 if stalled else 1)
        )

    def run(self) -> Task | None:
        """The task for the run itself; None if the long run has no base for branches to leave and end at.

        The pilot takes a third of the time at most.
        """
        design, stop = self.design, self.design.request.stop
        self._survey()
        if self.goal.score == Score.ACCRUAL and not self.goal.times and self.share_at_base < LEAST_AT_BASE:
            return None
        steps = max(design.engine.chunk_events * 0.04, 1000) * (1 + 0.1 * self.depth)
        for number in range(MOST_ROUNDS):
            if self._knows_enough(self._learn(number, steps)) or stop.seconds_used > stop.seconds_left / 2:
                break
            steps *= GROWTH
        step_cost = BRANCH_STEP_COST * max(1.0, self.structure.update_work() / USUAL_UPDATE_WORK)
        course = design.course(
            self.goal,
            effort=(self.trunk + step_cost * self.branches * self.length) / self.crude_steps,
            regenerative=self.regenerative,
            samples_per_time=self.branches,
        )
        return design.task(self.goal, self._with_fresh_ages(course), self._steered(LASTING_EXPLORATION))

    @property
    def warnings(self) -> tuple[str, ...]:
        """After `run`: what the pilot could not follow to its end."""
        if self.lessons.unexplored < ALARMING_UNEXPLORED:
            return ()
        features = self.guide.features
        phases = np.diff(np.asarray(features.duration_phase_starts))
        owners = [*np.repeat(np.arange(len(phases)), phases), *range(len(features.job_wait))]
        reaches = np.append(np.asarray(features.phase_reach), np.asarray(features.job_wait))
        nearest = owners[np.abs(reaches - self.lessons.unexplored_reach).argmin()]
        name = duration_names(self.design.model)[nearest]
        return (
            f"The pilot could not explore all that may happen during {name}. "
            "If that matters, the estimate may read low. Allow more time.",
        )
