"""The guided method's proposal, as arrays that either engine can follow, and what a pilot reports back.

docs/guided.md explains the method. A *gauge* is a count that the engine keeps, such as of the units that are
down for one job type; `gauges` numbers them. A *cut* is one way for the system to fail. Its *dimensions* are
sums of gauges, which together index the *states* of its table. Cuts with the same table form a *family*. A
*move* of a cut is a *group* of faults that would advance it in the same way. Lists are flat, with `*_starts`
giving offsets.
"""

from __future__ import annotations

import enum
import math

import attrs
import numpy as np
from numpy.typing import NDArray

from desim_rel.distributions.law import Floats

Ints = NDArray[np.int64]

# The mean residual duration of a job is tabulated at cumulative hazards (k / RESIDUAL_SCALE) ** 2.
RESIDUAL_KNOTS, RESIDUAL_SCALE = 32, 4.0
# The share of injected failures that go to any fault with a hazard, whatever the cuts say.
DEFENSIVE_SHARE = 0.01
# Work is left alone if finishing it would keep more than this share of the importance.
IRRELEVANT = 0.9
# A failure is forced before a certain end that would keep less than this share of the importance.
DECISIVE = 0.25
LEAST_ESCAPE = 0.03
# A path is split above SPLIT_ABOVE times its expected worth, and meets roulette below ROULETTE_BELOW.
SPLIT_ABOVE, MOST_COPIES, ROULETTE_BELOW, LEAST_SURVIVAL = 3.0, 20, 0.15, 0.02
SURVEYED_STEPS = 20_000


@attrs.frozen(kw_only=True, eq=False)
class Importance:
    """The stand-ins' solutions, and how they hang on the gauges."""

    # For each state of each family.
    state_value: Floats  # the chance of completing the cut before its base, times the downtime if that counts
    state_gain: Floats  # the rate at which failures would raise that value
    state_unforced: Floats  # the share of its rise that planned work and fixed lifetimes bring
    state_bin: Ints
    state_complete: Ints
    move_gain: Floats  # the gain, move by move: a family's states in order, each with all its moves
    family_states: Ints  # offsets of each family's first state,
    family_gains: Ints  # and of its first move gain
    # For each cut.
    cut_family: Ints
    cut_move_starts: Ints
    # For each move of each cut.
    move_cut: Ints
    move_group: Ints
    # For each dimension of each cut.
    dimension_cut: Ints
    dimension_cap: Ints
    dimension_stride: Ints
    gauge_starts: Ints
    gauge_dimensions: Ints
    # A member of a group is picked in proportion to its weight times its source's ageing units.
    group_starts: Ints
    member_job: Ints
    member_group: Ints
    member_weight: Floats
    group_move_starts: Ints
    group_moves: Ints
    job_member_starts: Ints
    job_members: Ints
    # The faults with a hazard.
    injectable: Ints
    # For each source: how many of its units are compared when one is picked by its hazard.
    candidates: Ints
    # For each job type: its mean residual duration at RESIDUAL_KNOTS cumulative hazards.
    residuals: Floats
    # For each job type: the work done beyond which it counts as slow, and the mean that is then left.
    slow_after: Floats
    slow_mean: Floats
    usual_mean: Floats  # for each job: the length of its outage in the stand-ins, with delays and lead
    # The next planned work that takes time is counted on its gauge from this long before it falls due.
    lead: float
    lead_scale: float  # the longest mean among the outages that the lead is for
    # The importance of being in any excursion at all, and the gain when all units are up.
    least_value: float
    base_gain: float
    discount: float


@attrs.frozen(kw_only=True, eq=False)
class Tuning:
    """What the pilot learns. All but `family_scale` have an entry for each bin of states."""

    family_scale: Floats
    rate: Floats  # multiplies the rate of injected failures
    shape: Floats  # of the Pareto law of the gap to the next one
    tilt: Floats  # multiplies the tilt of the work in hand,
    least_tilt: Floats  # which is never below this
    worth: Floats  # turns weight × importance into a multiple of a branch's mean contribution
    haste: Floats  # the power to which that depends on how soon the work in hand will end


class Lesson(enum.IntEnum):
    """A pilot's sums for each bin. From CONTRIBUTION on, they are weighted by what followed."""

    EXPECTED = 0  # weight × importance at each visit
    EXPECTED_HASTE = 1
    EXPECTED_HASTE_SQUARED = 2
    CONTRIBUTION = 3
    CONTRIBUTION_SQUARED = 4
    HASTE = 5
    INJECTED = 6
    EXPOSURE = 7  # the injector's cumulative hazard
    EXPOSURE_SQUARED = 8  # half its square, from the injector's last start
    INJECTED_EXPOSURE = 9
    FINISHED = 10
    WORK_EXPOSURE = 11


@attrs.frozen(kw_only=True, eq=False)
class Guide:
    """Branches leave the trunk at the rate `density` × gain × profile, while it is at or below `level`.

    With a density of 0 the trunk only surveys its levels. The profile is a step function of time; where it
    is 0, no failure starts a branch.
    """

    importance: Importance
    tuning: Tuning
    level: float = 0.0
    density: float = 0.0
    profile_ends: Floats = attrs.Factory(lambda: np.array([math.inf]))
    profile: Floats = attrs.Factory(lambda: np.ones(1))
    learning: bool = False


@attrs.frozen(kw_only=True, eq=False)
class Lessons:
    """What a chunk reports when its guide is learning."""

    bins: Floats  # a row for each bin, a column for each Lesson
    families: Floats  # the contributions by the family that led when they were earned
    survey: Floats  # for the trunk's first SURVEYED_STEPS steps: level, gain, duration
    branches: float  # the expected number of injected ones
    trunk_steps: int
    branch_steps: int  # of the branches that began with a failure by hazard
    # The other branches: their number, their steps and their squared contributions.
    unforced_branches: int
    unforced_steps: int
    unforced_squares: float
