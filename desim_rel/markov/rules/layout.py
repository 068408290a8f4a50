"""The structs of a plant. In plain Python a table is a list."""

from __future__ import annotations

import attrs

from desim_rel.table import Table

NONE = -1
# Moves. Only a FAILURE or a REPAIR changes which units are down.
FAILURE, REPAIR, AGEING, PROGRESS, CREW_ARRIVES, PARTS_ARRIVE = range(6)
# Jobs. A RIDING one is taken along in a batch; a LOST unit is never repaired, and an UNNOTICED one waits for
# an inspection.
QUEUED, IN_HAND, RIDING, AWAITING_PART, LOST, UNNOTICED = range(6)
AWAY, CALLED, PRESENT = range(3)
FCFS, LCFS, RANDOM, RANDOM_COMPONENT, SHARED = range(5)
NO_PREEMPTION, RESUME, RESTART = range(3)
# The factors of rates and chances. That of a kind in row i of its table is number kind + FACTOR_KINDS × i.
FACTOR_KINDS = 10
AWAKE, DORMANT, OUTCOME, STAGE, CALL_OUT, VICTIM_MODE = range(6)
HIT_MISSES, HIT_LANDS, SWITCH_WORKS, SWITCH_FAILS = range(6, FACTOR_KINDS)
# A job is saved as one word, of 19 bits for its fault, 10 each for phase and batch, 3 and 20 for the rest.
MOST_FAULTS, MOST_PHASES, MOST_BATCHES = 2**19, 2**10, 2**10 - 1


@attrs.define
class Gate:
    """A gate of `model.circuit`, whose outputs are the wires from `first_wire` up to `end_wire`."""

    kind: int
    value: float
    total: float
    low: float
    high: float
    left: int
    right: int
    first_wire: int
    end_wire: int
    pending: int = 0


@attrs.define
class Wire:
    gate: int
    weight: float


@attrs.define
class Link:
    first: int
    second: int
    gate: int


@attrs.define
class Logic:
    """The model's conditions, as the circuit of `model.circuit`.

    `agenda` is a heap of the gates that wait to be worked out, and `visits` counts that work.
    """

    gates: Table[Gate]
    wires: Table[Wire]
    links: Table[Link]
    link_count: int
    roots: Table[int]
    node_count: int
    agenda: Table[int]
    failure: int
    reward: int
    visits: int = 0


@attrs.define
class Counter:
    """The units that are down in one mode, or worn, where a condition reads them."""

    gate: int
    units: int = 0


@attrs.define
class Bit:
    """A `model.memory.Bit`, kept at `place` in the tally. A trigger has an `outcome`, which may be `due`."""

    gate: int
    next: int
    place: int
    outcome: int
    due: int = 0


@attrs.define
class Call:
    """A component that an inspection covers."""

    group: int
    renewal_cost: float


@attrs.define
class Group:
    """A component. For each phase of an up unit it has a pool of operating units, and then one of spares.

    `needs`, `repair_needs` and `ageing_speed` are gates, and `worn` is a counter.
    """

    gate: int
    count: int
    active: int
    first_pool: int
    phases: int
    end_pool: int
    first_fault: int
    modes: int
    needs: int
    repair_needs: int
    switch_failure: float
    ageing_speed: int
    worn: int
    counts_modes: int
    down: int = 0


@attrs.define
class Pool:
    """Up units that are alike, or a shock. Their number is in the plant's `tally`, at the pool's index."""

    group: int
    speed: float
    dormant_speed: float
    worn: int
    first_step: int
    end_step: int
    finish: float
    first_outcome: int
    end_outcome: int


@attrs.define
class Step:
    """A way for an up unit to move on, to the pool that lies so far `ahead`."""

    rate: float
    ahead: int


@attrs.define
class FailureOutcome:
    """One way for a clock to run out: a mode, covered or not, with the propagations that then take place.

    That of an inspection has calls instead, and the gate that says whether it `renews`.
    """

    share: float
    fault: int
    shock_cost: float
    first_hit: int
    end_hit: int
    renews: int = NONE
    first_call: int = 0
    end_call: int = 0


@attrs.define
class Hit:
    """`probability` is 1, unless a source has too many propagations to list each outcome.

    `fault` is that of the victims' mode, or NONE if it is drawn.
    """

    group: int
    count: int
    probability: float
    fault: int
    among_all: int


@attrs.define
class Fault:
    """A mode. Each has two rows: covered, then uncovered. `share` is its probability for a victim.

    `lane` numbers the pairs of crew and priority. Within a lane, jobs with the same `line` keep their order
    of joining; where it is NONE, that order can never matter.
    """

    group: int
    share: float
    uncovered: int
    cost: float
    crew: int
    stock: int
    first_stage: int
    stages: int
    lane: int
    line: int
    counter: int
    instant: int
    hidden: int


@attrs.define
class Stage:
    advance: float
    finish: float


@attrs.define
class Team:
    """A crew. `presence` indexes the tally. A `call_rate` of 0 stands for no delay. `available` is a gate."""

    size: int
    order: int
    preemption: int
    puts_back: int
    start_at: int
    batch: int
    call_rate: float
    call_cost: float
    hourly_cost: float
    presence: int
    available: int
    jobs: int = 0


@attrs.define
class Store:
    """A stock. `on_hand` and `orders` index the tally."""

    reorder_at: int
    quantity: int
    lead_rate: float
    part_cost: float
    holding_cost: float
    on_hand: int
    orders: int


@attrs.define
class JobGroup:
    """The jobs of `count` down units, all alike. `batch` ties riders to the job that took them along."""

    fault: int = 0
    phase: int = 0
    status: int = 0
    batch: int = 0
    count: int = 0
    place: int = 0


@attrs.define
class Move:
    """A clock that can run out. `index` is that of its pool, job, crew or stock.

    `outcome` is the row of a FAILURE's outcome, or the pool that AGEING leads to.
    """

    kind: int = 0
    rate: float = 0.0
    index: int = 0
    outcome: int = 0


@attrs.define
class Chooser:
    """Makes the random choices that follow a move: of modes, victims, switch-overs and jobs.

    It either `draws`, using up `luck`, or follows `script`, so that a caller can try every outcome. `weight`
    is the likelihood ratio in the first case and the outcome's probability in the second. Draws note the
    `factors` of the outcomes that they had.
    """

    odds: Table[float]
    luck: Table[float]
    script: Table[int]
    options: Table[int]
    factors: Table[int]
    factor_count: int = 0
    draws: int = 0
    made: int = 0
    scripted: int = 0
    weight: float = 1.0
    least_switch_failure: float = 0.0


@attrs.define
class ChainTables:
    """The state is `tally` and `jobs`. What follows `down` is worked out from them, or is the last move's.

    `bad_speed` notes a speed that no unit can have: the component's index plus 1, and the value.
    """

    logic: Logic
    chooser: Chooser
    groups: Table[Group]
    group_count: int
    pools: Table[Pool]
    pool_count: int
    outcomes: Table[FailureOutcome]
    steps: Table[Step]
    hits: Table[Hit]
    counters: Table[Counter]
    counter_count: int
    bits: Table[Bit]
    bit_count: int
    calls: Table[Call]
    faults: Table[Fault]
    stages: Table[Stage]
    teams: Table[Team]
    team_count: int
    stores: Table[Store]
    store_count: int
    lanes: int
    has_instant_repairs: int
    bad_speed: Table[float]
    moves: Table[Move]
    most_moves: int
    longest_key: int
    tally: Table[int]
    tally_when_new: Table[int]
    tally_size: int
    jobs: Table[JobGroup]
    job_count: int = 0
    down: int = 0
    uncovered: int = 0
    failed: int = 0
    outages: int = 0
    failure_cost: float = 0.0
    maintenance_cost: float = 0.0
    crew_cost: float = 0.0
    part_cost: float = 0.0
