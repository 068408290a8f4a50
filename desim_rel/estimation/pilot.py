"""The guided method's pilot: it finds the trunk's level, tunes the proposal and spaces the branches.

Its samples are discarded, so whatever it learns, the estimate stays unbiased.
"""

from __future__ import annotations

import math

# A plant that is at its base for less than USUAL of the time gets a level that it is below for RAISED of it:
# the trunk's events are cheap, so it may as well do the first part of the climb.
import attrs
import numpy as np

from desim_rel.distributions.law import Floats
from desim_rel.estimation.design import Design
from desim_rel.estimation.goals import Goal
from desim_rel.guidance.guide import Guide, Lessons
from desim_rel.guidance.importance import Analysis
from desim_rel.guidance.rates import outages
from desim_rel.guidance.tuning import first_tuning, improve
from desim_rel.sampling.experiment import BATCHES_PER_CHUNK
from desim_rel.sampling.tally import Tally
from desim_rel.sampling.task import LongRun, Replications, Score, Task

USUAL, RAISED = 0.6, 0.8
BRANCH_EFFORT, RAISED_BRANCH_EFFORT = (
    2.0,
    1.5,
)  # events in branches for each in the trunk
BRANCH_EVENT_COST = 4.0  # beside one in the trunk
LEAST_ROUNDS, MOST_ROUNDS = 3, 9
LEAST_EFFECTIVE = 500  # branches in the last round, at equal weights


def excursion_time(design: Design, horizon: float) -> float:
    """The longest that a failed unit is commonly down."""
    durations = [
        outage.duration for outage in outages(design.model, horizon) if outage.rate and not outage.planned
    ]
    return min(max(durations, default=horizon), horizon)


def _profile(design: Design, goal: Goal) -> tuple[Floats, Floats]:
    """The ends of stretches of time, and the relative rate of branches in each, which averages 1."""
    if goal.profile or not goal.times or goal.times[-1] == math.inf:
        ends, rates = np.array(goal.profile or [(math.inf, 1.0)]).T
        return ends.copy(), rates.copy()
    times = np.array(goal.times)
    if goal.score == Score.DOWN_AT:  # only what begins shortly before a time can last until it
        durations = [outage.duration for outage in design.settling.outages if outage.duration > 0]
        near, far = min([*durations, times[0]]), max(excursion_time(design, times[-1]), 1e-9 * times[-1])
        lags = near * 2.0 ** np.arange(-1, min(60, math.log2(times[-1] / near) + 1))
        ends = np.unique(np.concatenate([times, (times[:, None] - lags).ravel()]))
        ends = ends[ends > 0]
        ahead = times[:, None] - ends
        kernel = near / (2 * near + np.abs(ahead)) ** 2 + far / (2 * far + np.abs(ahead)) ** 2
        rates = (kernel * (ahead >= 0)).sum(axis=0)
    else:
        ends, rates = times, 1 / times
    rates = rates * times[-1] / (rates @ np.diff(ends, prepend=0.0))
    return np.append(ends[:-1], math.inf), rates


def _level(survey: Floats) -> float:
    order = np.argsort(survey[:, 0])
    levels, times = survey[order, 0], np.cumsum(survey[order, 2])
    usual, raised = levels[np.searchsorted(times, np.array([USUAL, RAISED]) * times[-1])]
    return float(raised if usual else 0.0) * (1 + 1e-9)


@attrs.define
class Pilot:
    design: Design
    goal: Goal
    analysis: Analysis
    regenerative: bool = False

    def _course(self, events: float, work: float) -> Replications | LongRun:
        """About so many events, with `work` of them for each unit of exposure."""
        course = self.design.course(self.goal, regenerative=self.regenerative)
        exposure = events / work / BATCHES_PER_CHUNK
        if isinstance(course, Replications):
            return attrs.evolve(course, per_batch=max(1, round(exposure)))
        return attrs.evolve(course, batch=self.design.settling.whole_periods(exposure))

    def _round(
        self, guide: Guide, course: Replications | LongRun, most_events: float
    ) -> tuple[Tally, Lessons]:
        task = attrs.evolve(self.design.task(self.goal, course, guide), most_events=most_events)
        tally, lessons = self.design.engine.sampler(task).learn(
            self.design.next_seed(), self.design.request.stop
        )
        self.design.pilot_events += tally.events
        return tally, lessons

    def run(self) -> Task:
        design, goal, stop = self.design, self.goal, self.design.request.stop
        chunk = design.engine.chunk_events
        downtime = goal.score in (Score.EXCEEDS, Score.DOWN_AT) or bool(
            goal.options.get("per_downtime") or goal.options.get("per_reward")
        )
        ends, rates = _profile(design, goal)
        guide = Guide(
            importance=self.analysis.importance,
            tuning=first_tuning(self.analysis, downtime),
            profile_ends=ends,
            profile=rates,
            learning=True,
        )

        trunk = design.work_of_a_replication(goal) if goal.times else design.settling.event_rate
        scouted = design.scout(goal)[0].course
        warm_up = 0.0 if isinstance(scouted, Replications) else (scouted.warm_up + scouted.jitter) * trunk
        tally, lessons = self._round(
            guide, self._course(max(chunk / 10, warm_up / 2), trunk), 10 * (chunk + warm_up)
        )
        survey = lessons.survey
        if not survey[:, 2].sum():
            survey = np.array([[0.0, self.analysis.importance.base_gain, 1.0]])
        level = 0.0 if self.regenerative else _level(survey)
        at_base = survey[survey[:, 0] <= level]
        gain = float(at_base[:, 1] @ at_base[:, 2] / survey[:, 2].sum()) or float(
            self.analysis.frequencies.sum()
        )
        span = (
            1.0
            if not goal.times
            else goal.times[-1]
            if goal.times[-1] < math.inf
            else 1 / design.settling.failure_rate
        )

        # For each unit of exposure: `branches` of `length` events each, and `yield_` of them for a density of
        # 1.
        length, yield_ = 2.0 + 2 * self.analysis.path_length, gain * span
        events = chunk / 4 + 5 * chunk / 1000 * self.analysis.path_length
        effort = most_effort = RAISED_BRANCH_EFFORT if level else BRANCH_EFFORT
        for number in range(1, MOST_ROUNDS + 1):
            branches = max(effort * trunk / length, 2.0 * bool(goal.times))
            guide = attrs.evolve(guide, level=level, density=branches / yield_)
            course = self._course(events, trunk + branches * length)
            tally, lessons = self._round(
                guide, course, 8 * (events + warm_up + BATCHES_PER_CHUNK * trunk * bool(goal.times))
            )
            if tally.complete and lessons.branches:
                yield_ = lessons.branches / tally.rows[:, 0].sum() / guide.density
            length = max(1.0, lessons.branch_steps / max(lessons.branches, 1.0))
            if lessons.unforced_squares:  # no number of branches lessens this part of the variance
                forced = max(0.0, tally.spread.squares[-1] / lessons.unforced_squares - 1)
                effort = min(
                    most_effort, max(effort / 4, 0.1, math.sqrt(forced * effort / BRANCH_EVENT_COST))
                )
            before = guide.tuning
            effective = tally.spread.total[-1] ** 2 / (tally.spread.squares[-1] or 1.0)

            unevenness = min(30, max(1.0, lessons.branches / max(effective, 1.0))) ** 0.7
            tuning = improve(
                before, lessons, self.analysis, unevenness, even=bool(goal.options.get("per_reward"))
            )
            guide = attrs.evolve(guide, tuning=tuning)
            effective = tally.spread.total[-1] ** 2 / (tally.spread.squares[-1] or 1.0)
            enough = effective >= LEAST_EFFECTIVE * min(1.0, chunk / 20_000)
            if (number >= LEAST_ROUNDS and enough) or stop.seconds_used > stop.seconds_left / 2:
                break
            events *= 1.0 if enough else 1.7

        branches = max(effort * trunk / length, 2.0 * bool(goal.times))
        guide = attrs.evolve(guide, density=branches / yield_, learning=False)
        course = design.course(
            goal,
            effort=1 + BRANCH_EVENT_COST * branches * length / trunk,
            regenerative=self.regenerative,
            samples_per_time=branches,
        )
        return design.task(goal, course, guide)
