"""The guided method's pilot: it finds the trunk's level, tunes the proposal and spaces the branches.

Its samples are discarded, so whatever it learns, the estimate stays unbiased.
"""

from __future__ import annotations

import math

import attrs
import numpy as np

from desim_rel.distributions.law import Floats
from desim_rel.estimation.design import Design
from desim_rel.estimation.goals import Goal
from desim_rel.guidance.guide import Guide, Lessons
from desim_rel.guidance.importance import Analysis
from desim_rel.guidance.tuning import first_tuning, improve
from desim_rel.sampling.experiment import BATCHES_PER_CHUNK
from desim_rel.sampling.tally import Tally
from desim_rel.sampling.task import LEDGER, LongRun, Replications, Score, Task

# A plant that is at its base for less than USUAL of the time gets a level that it is below for RAISED of it:
# the trunk's events are cheap, so it may as well do the first part of the climb.
USUAL, RAISED = 0.6, 0.9
BRANCH_EFFORT, RAISED_BRANCH_EFFORT = 2.0, 0.8  # events in branches for each in the trunk
LEAST_BRANCH_EFFORT = 0.15
BRANCH_EVENT_COST = 4.0  # beside one in the trunk
LEAST_ROUNDS, MOST_ROUNDS = 3, 9
LEAST_EFFECTIVE = 500  # branches in the last round, at equal weights


def excursion_time(design: Design, horizon: float) -> float:
    """The longest that a failed unit is commonly down."""
    known = design.overview.outages(horizon)
    names = list(design.model.sources)
    struck = {effect.to for outage in known if outage.rate for effect in outage.propagates}
    durations = [
        outage.duration
        for outage in known
        if not outage.planned and (outage.rate or names[outage.source] in struck)
    ]
    return min(max(durations, default=horizon), horizon)


def _profile(design: Design, goal: Goal) -> tuple[Floats, Floats]:
    """The ends of stretches of time, and the relative rate of branches in each, which averages 1."""
    if not goal.times or goal.times[-1] == math.inf:
        return np.array([math.inf]), np.ones(1)
    times = np.array(goal.times)
    if goal.profile:
        ends, rates = np.array(goal.profile).T
        ends = np.minimum(ends, times[-1])
    elif goal.score == Score.DOWN_AT:  # only what begins shortly before a time can last until it
        durations = [outage.duration for outage in design.overview.outages() if outage.duration > 0]
        near = max(min([*durations, times[0]]), 1e-12 * times[-1])
        far = max(excursion_time(design, times[-1]), near)
        lags = near * 2.0 ** np.arange(-1, min(60, math.log2(times[-1] / near) + 1))
        ends = np.unique(np.concatenate([times, (times[:, None] - lags).ravel()]))
        ends = ends[ends > 0]
        ahead = times[:, None] - ends
        kernel = near / (2 * near + np.abs(ahead)) ** 2 + far / (2 * far + np.abs(ahead)) ** 2
        # Queues and deferred repair make outages longer than their means say, so no time is left out.
        rates = (kernel * (ahead >= 0)).sum(axis=0) + 0.1 * len(times) / times[-1]
    else:
        ends, rates = times, 1 / times
    rates = rates * times[-1] / (rates @ np.diff(ends, prepend=0.0))
    return np.append(ends[:-1], math.inf), rates


def _level(survey: Floats, horizon: float) -> float:
    """Over a horizon, the level must suit the stretch in which the plant is busiest."""
    stretches = (np.cumsum(survey[:, 2]) - survey[:, 2] / 2) % horizon // (horizon / 4)
    level = 0.0
    for stretch in np.unique(stretches):
        own = survey[stretches == stretch]
        levels, _, durations = own[np.argsort(own[:, 0])].T
        times = np.cumsum(durations)
        usual, raised = levels[np.searchsorted(times, np.array([USUAL, RAISED]) * times[-1])]
        level = max(level, raised if usual and times[-1] > 0.1 * survey[:, 2].sum() else 0.0)
    return level * (1 + 1e-9)


class Pilot:
    """Exposure is replications, or time in the long run. `regenerative` fixes the base at all units up."""

    def __init__(self, design: Design, goal: Goal, analysis: Analysis, regenerative: bool):
        self.design, self.goal, self.analysis, self.regenerative = design, goal, analysis, regenerative
        tuning = first_tuning(analysis, goal.scores_downtime)
        ends, rates = _profile(design, goal)
        self.guide = Guide(
            importance=analysis.importance, tuning=tuning, profile_ends=ends, profile=rates, learning=True
        )
        self.course = design.course(goal, regenerative=regenerative)
        # Events: in the trunk for a unit of exposure, in a branch, and in a chunk however short.
        self.trunk = (
            min(1e15, design.work_of_a_replication(goal)) if goal.times else design.warm_up.event_rate
        )
        self.work = self.trunk  # with the branches that begin without a hazard
        self.length = 2.0 + 2 * analysis.path_length
        warm_up = (
            self.course.warm_up + self.course.jitter
            if isinstance(self.course, LongRun)
            else BATCHES_PER_CHUNK
        )
        self.overhead = warm_up * self.trunk
        self.effort = self.most_effort = BRANCH_EFFORT
        self.gain = 0.0  # the branches for a unit of exposure at a density of 1

    @property
    def branches(self) -> float:
        """How many to aim at for a unit of exposure."""
        return max(self.effort * self.work / self.length, 2.0 * bool(self.goal.times))

    def _try(self, events: float, work: float) -> tuple[Tally, Lessons]:
        """Run about so many events, with `work` of them for a unit of exposure."""
        design, exposure = self.design, events / work / BATCHES_PER_CHUNK
        course = (
            attrs.evolve(self.course, per_batch=max(1, round(exposure)))
            if isinstance(self.course, Replications)
            else attrs.evolve(self.course, batch=design.warm_up.whole_periods(exposure))
        )
        task = attrs.evolve(
            design.task(self.goal, course, self.guide),
            most_events=min(8 * (events + self.overhead), 1000 * events),
        )
        tally, lessons = design.engine.sampler(task).learn(design.next_seed(), design.request.stop)
        design.pilot_events += tally.events
        return tally, lessons

    def _survey(self) -> None:
        """Watch the trunk alone, to set its level and to see how much gain it meets."""
        survey = self._try(max(self.design.engine.chunk_events / 10, self.overhead / 2), self.trunk)[1].survey
        if not survey[:, 2].sum():
            survey = np.array([[0.0, self.analysis.importance.base_gain, 1.0]])
        level = 0.0 if self.regenerative else _level(survey, min((*self.goal.times[-1:], 1e300)))
        _, gains, durations = survey[survey[:, 0] <= level].T
        self.gain = float(gains @ durations / survey[:, 2].sum() or self.analysis.frequencies.sum())
        if times := self.goal.times:
            self.gain *= times[-1] if times[-1] < math.inf else 1 / self.design.warm_up.failure_rate
        if level:
            self.guide = attrs.evolve(self.guide, level=level)
            self.effort = self.most_effort = RAISED_BRANCH_EFFORT

    def _balance_effort(self, tally: Tally, lessons: Lessons) -> None:
        """Give the trunk more of the work if the variance is mostly its own, which branches cannot lessen."""
        own = lessons.unforced_squares
        branches = max(0.0, tally.spread.squares[-1] - own)
        if self.goal.score == Score.FIRST_FAILURE and self.goal.times and tally.samples:
            own += tally.spread.total[-1] ** 3 / 3 / tally.samples**2  # from trunks that fail, and so stop
        if self.goal.options.get("ledger") and len(tally.rows) > 1:
            first = 1 + len(tally.spread.total)
            own += len(tally.rows) * float(tally.rows[:, first : first + len(LEDGER)].sum(axis=1).var())
        if own:
            cost = 1 - (1 - 1 / BRANCH_EVENT_COST) * self.trunk / self.work  # of that work, in branch events
            best = math.sqrt(branches / own * self.effort * cost)
            self.effort = min(self.most_effort, max(self.effort / 4, LEAST_BRANCH_EFFORT, best))

    def _learn(self, events: float) -> float:
        """Run one round, and return what its branches were worth at equal weights."""
        self.guide = attrs.evolve(self.guide, density=self.branches / self.gain)
        tally, lessons = self._try(events, self.work + self.branches * self.length)
        if tally.complete and lessons.branches:
            self.gain = lessons.branches / tally.rows[:, 0].sum() / self.guide.density
        elif lessons.branch_steps > 5 * self.effort * lessons.trunk_steps and not self.goal.times:
            self.gain = (
                lessons.branches
                / max(1, lessons.trunk_steps - self.overhead)
                * self.trunk
                / self.guide.density
            )
        self.length = max(1.0, lessons.branch_steps / max(lessons.branches, 1.0))
        self.work = self.trunk * (1 + lessons.unforced_steps / max(1, lessons.trunk_steps))
        self._balance_effort(tally, lessons)
        effective = float(tally.spread.total[-1] ** 2 / (tally.spread.squares[-1] or 1.0))
        even = bool(self.goal.options.get("per_reward"))
        self.guide = attrs.evolve(
            self.guide, tuning=improve(self.guide.tuning, lessons, self.analysis, effective, even=even)
        )
        return effective

    def run(self) -> Task:
        design, stop, chunk = self.design, self.design.request.stop, self.design.engine.chunk_events
        self._survey()
        events = chunk * (0.25 + 0.005 * self.analysis.path_length)
        for number in range(1, MOST_ROUNDS + 1):
            enough = self._learn(events) >= LEAST_EFFECTIVE * min(1.0, chunk / 20_000)
            if (number >= LEAST_ROUNDS and enough) or stop.seconds_used > stop.seconds_left / 2:
                break
            events *= 1.0 if enough else 1.7
        course = design.course(
            self.goal,
            effort=1 + BRANCH_EVENT_COST * ((self.branches * self.length + self.work) / self.trunk - 1),
            regenerative=self.regenerative,
            samples_per_time=self.branches,
        )
        return design.task(
            self.goal, course, attrs.evolve(self.guide, density=self.branches / self.gain, learning=False)
        )
