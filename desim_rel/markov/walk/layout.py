"""The walker's structs."""

from __future__ import annotations

import attrs

from desim_rel.jit.plain import packable
from desim_rel.jit.randomness import Stream
from desim_rel.markov.rules import native  # noqa: F401  (it declares the rules' structs)
from desim_rel.markov.rules.layout import ChainTables
from desim_rel.table import Table

# A distance that no failures can cover.
FAR = 2**30
# How a walk ended.
DONE, STOPPED, ENDLESS, FULL = range(4)


@packable
@attrs.define
class Exit:
    """A transition out of the present state, with its true `probability` and the `chance` that it is given.

    `kind` is that of a Move, and `change` is how many more units are down after it. `units` is how many could
    fail in this way, and `magnitude` the order of their failure rate. `distance` and `importance` belong to
    the state that it leads to: the fewest further failures that fail the system, and a guess at their
    probability. `reach` is that distance by way of the cuts that hold the failing units. For derivatives,
    its rate is a count times the two factors that it names.
    """

    kind: int
    probability: float
    chance: float
    change: int
    units: float
    magnitude: int
    ends_cycle: int
    distance: int
    reach: int
    importance: float
    rate_factor: int
    outcome_factor: int


@packable
@attrs.define
class Listing:
    """A chain given directly. If there is a `lister`, it refills the tables around each state reached."""

    rows: Table[int]
    targets: Table[int]
    rates: Table[float]
    levels: Table[int]
    failed: Table[int]
    distances: Table[int]
    importances: Table[float]
    rewards: Table[float]
    lister: int = 0
    state: int = 0


@packable
@attrs.define
class Term:
    """`needed` units of some components, of which `down` are.

    From `first_chance` on, the table has the chance of completing the term from each count.
    """

    cut: int
    needed: int
    first_chance: int
    down: int = 0


@packable
@attrs.define
class Cut:
    """A cut in the present state: `missing` more units must fail to complete it."""

    missing: int
    importance: float = 0.0


@packable
@attrs.define
class CutTable:
    """Component c is in the terms `terms_of[starts[c]:starts[c + 1]]`, with `counted[c]` units down."""

    cuts: Table[Cut]
    cut_count: int
    terms: Table[Term]
    term_count: int
    starts: Table[int]
    terms_of: Table[int]
    counted: Table[int]
    completion_chances: Table[float]
    importance: float = 0.0


@packable
@attrs.define
class Ratio:
    """The likelihood ratio of a failure that no repair has cancelled yet."""

    value: float
    magnitude: int
    on_cut: int


@packable
@attrs.define
class Cycle:
    """What a cycle earned, with expected holding times. `life` is the time before the system failed.

    A trunk's cycle saves one of its working states below the base, which stands for `lower` of them.
    """

    weight: float
    hit: float
    life: float
    length: float
    downtime: float
    outages: float
    lower: float
    steps: int


@packable
@attrs.define
class Choices:
    """Of a cycle's `races` between failures and repairs, the `failures` won so many.

    A fork lies between the failures at one distance and all that lead farther; it took the `nearer` so often.
    """

    races: int
    failures: int
    forks: int
    nearer: int


@packable
@attrs.define
class Tangent:
    """A path's derivatives by one parameter.

    `score` is that of the log of its likelihood, and `outflow` that of the log of the present state's total
    rate. The others are those of a Cycle's fields, with the weights in them.
    """

    score: float
    outflow: float
    hit: float
    life: float
    length: float
    downtime: float
    outages: float


@packable
@attrs.define
class Visit:
    rate: float
    failed: int
    level: int


@packable
@attrs.define
class Spell:
    """A time of trouble within one stay. With conditioning, times leave out `visits` stays at `home`."""

    sample: int
    visits: int
    home: int
    start: float
    end: float
    weight: float


@packable
@attrs.define
class Order:
    """What to walk: `samples` missions if `timed`, or else cycles, by `scheme` with its options.

    Cycle i starts from key `start_of[i]`, which is `words[keys[k]:keys[k + 1]]`; `hit_before[k]` says if the
    system has failed in that cycle already. It ends at the initial state or, if `base` is not 0, in a working
    state with at most that many units down. A `trunk` instead goes from one working visit of that level to
    the next. It saves two keys a cycle: a lower state, picked by the `claims` of the levels, and the end.

    If the order is `tuned`, each key has a bias and a focus of its own.
    A mission that `stretches_start` lets its stays before the initial state last up to the horizon.
    A mission `of_reward` is in trouble once its reward has fallen short of the usual by the `allowance`.
    With `parameters`, `slopes` has a row for each factor and `tangents` one for each sample, of that width.
    """

    scheme: int
    bias: float
    focus: float
    allocation: int
    samples: int
    stops_at_hit: int
    most_steps: int
    timed: int
    horizon: float
    forcing: int
    conditioning: int
    stretches_start: int
    of_reward: int
    usual_reward: float
    allowance: float
    base: int
    trunk: int
    claims: Table[float]
    start_of: Table[int]
    hit_before: Table[int]
    tuned: int
    bias_of: Table[float]
    focus_of: Table[float]
    counts_choices: int
    choices: Table[Choices]
    keys: Table[int]
    words: Table[int]
    most_words: int
    cycles: Table[Cycle]
    visits: Table[Visit]
    spells: Table[Spell]
    parameters: int
    slopes: Table[float]
    tangents: Table[Tangent]
    most_records: int
    records: int
    steps: int
    dead_ends: int


@packable
@attrs.define
class Walk:
    """A walker on a `plant`, or on a `listing` if it `is_listed`. The fields after `stop` change."""

    order: Order
    stream: Stream
    is_listed: int
    listing: Listing
    plant: ChainTables
    cuts: CutTable
    magnitudes: Table[int]
    exits: Table[Exit]
    ratios: Table[Ratio]
    most_ratios: int
    stop: Table[int]
    ratio_count: int = 0
    times_barred: int = 0
    exit_count: int = 0
    taken: int = 0
    rate: float = 0.0
    weight: float = 1.0
    level: int = 0
    failed: int = 0
    home: int = 0
    distance: int = 0
    broken: int = 0
