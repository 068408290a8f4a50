"""Drives the compiled walk from Python."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import attrs
import numpy as np

from desim_rel.analysis.budget import OutOfTimeError
from desim_rel.distributions.law import Floats
from desim_rel.errors import UnsupportedError
from desim_rel.jit.randomness import Stream, seed_stream
from desim_rel.jit.structs import Memory, address, dtype_of
from desim_rel.markov.rules.native import pack
from desim_rel.markov.walk.embedded_chain import EmbeddedChain
from desim_rel.markov.walk.layout import (
    DONE,
    ENDLESS,
    STOPPED,
    Cycle,
    Exit,
    Order,
    Ratio,
    Spell,
    Tangent,
    Visit,
    Walk,
)
from desim_rel.markov.walk.paths import carry_out
from desim_rel.markov.walk.schemes import Scheme
from desim_rel.sampling.stop import Stop

MOST_STEPS = 1_000_000
MOST_RECORDS = 4_000_000
Records = np.ndarray[Any, Any]


class Stopped(OutOfTimeError):
    """The run was asked to stop in the middle of a batch, or of the pilot."""


@attrs.frozen(eq=False)
class Starts:
    """States that cycles can start from, laid out as in an Order."""

    keys: Records
    words: Records
    hit_before: Records

    @classmethod
    def of(cls, embedded: EmbeddedChain, states: Sequence[tuple[Hashable, bool]]) -> Starts:
        keys = [embedded.key(state) for state, _ in states]
        words = np.array([word for key in keys for word in key], np.int64)
        return cls(np.cumsum([0, *map(len, keys)]), words, np.array([hit for _, hit in states], np.int64))


class Walker:
    """One thread's walker. Its methods raise Stopped when the run is stopped."""

    def __init__(self, embedded: EmbeddedChain, seed: np.random.SeedSequence, stop: Stop):
        self.rng = np.random.default_rng(seed)
        self.events = self.dead_ends = 0
        self._memory, self._home = Memory(), Starts.of(embedded, [(embedded.start, False)])
        fields, most_exits = embedded.fields(self.rng)
        self._embedded = embedded
        self._lister = fields.pop("lister", None)
        self._order, stream = self._memory.table(Order, 1), self._memory.table(Stream, 1)
        seed_stream(stream, np.random.SeedSequence(self.rng.integers(2**63, size=4).tolist()))
        fields = {"listing": None, "plant": None, "cuts": None, "magnitudes": None, **fields}
        fields |= {"order": self._order, "stream": stream, "stop": stop.flag}
        fields["exits"] = self._memory.table(Exit, most_exits)
        fields["ratios"] = self._memory.table(Ratio, fields["most_ratios"])
        self._fields = Walk(is_listed=int(fields["plant"] is None), **fields)  # keeps the arrays alive
        self._walk = pack(self._memory, self._fields)
        self._trunk_end: Starts | None = None
        self._records: dict[type, Records] = {}

    def cycles(
        self,
        scheme: Scheme,
        count: int,
        stops_at_hit: bool,
        starts: Starts | None = None,
        start_of: Records | None = None,
        **order: Any,
    ) -> Records:
        """Cycles from the initial state, or each from its own of `starts`."""
        cycles, starts = np.zeros(count, dtype_of(Cycle)), starts or self._home
        start_of = np.zeros(count, np.int64) if start_of is None else start_of.astype(np.int64)
        order |= attrs.asdict(starts, recurse=False)
        self._run(scheme, samples=count, stops_at_hit=stops_at_hit, cycles=cycles, start_of=start_of, **order)
        return cycles

    def traced_cycles(self, scheme: Scheme, count: int, stops_at_hit: bool) -> tuple[Records, Records]:
        """Cycles, and the states that they visited, in order."""
        visits = self._table(Visit)
        cycles = self.cycles(scheme, count, stops_at_hit, visits=visits, most_records=MOST_RECORDS)
        return cycles, visits[: self._order["records"][0]].copy()

    def wander(self, steps: int) -> Records:
        """The first states of one true path."""
        visits = self._table(Visit)
        self.cycles(Scheme(), 1, False, base=-1, most_steps=steps, visits=visits, most_records=MOST_RECORDS)
        return visits[: self._order["records"][0]].copy()

    def trunk(self, count: int, claims: Floats, warm_up: int) -> tuple[Records, Starts]:
        """Go on with one true path, after a warm-up. It is cut into cycles at the level above the `claims`.

        Start 2i is that of cycle i, and start 2i + 1 is its lower state, if it has one.
        """
        if self._trunk_end is None:
            self._trunk_end = self._home
            self.trunk(warm_up, claims, 0)
        words, last = self._table(int), self._trunk_end.words
        words[: len(last)] = last
        starts = Starts(np.full(2 * count + 2, len(last)), words, np.zeros(2 * count, np.int64))
        starts.keys[0] = 0
        order = {"base": len(claims), "trunk": 1, "claims": claims, "most_words": len(words)}
        cycles = self.cycles(Scheme(), count, False, starts, 2 * np.arange(count), **order)
        starts = attrs.evolve(starts, words=words[: starts.keys[-1]].copy())
        self._trunk_end = attrs.evolve(self._home, words=starts.words[starts.keys[-2] :])
        return cycles, starts

    def missions(
        self, scheme: Scheme, start_of: Records, horizon: float, starts: Starts | None = None, **order: Any
    ) -> Records:
        """The spells of trouble of paths from the initial state, or each from its own of `starts`."""
        spells, start_of = self._table(Spell), start_of.astype(np.int64)
        order |= attrs.asdict(starts or self._home, recurse=False)
        order |= {"spells": spells, "most_records": MOST_RECORDS, "start_of": start_of}
        self._run(scheme, samples=len(start_of), timed=1, horizon=horizon, **order)
        return spells[: self._order["records"][0]].copy()

    @staticmethod
    def differentiating(slopes: Floats, count: int) -> dict[str, Any]:
        """What an order for `count` paths needs, to fill "tangents" with a row for each."""
        tangents = np.zeros((count, slopes.shape[1]), dtype_of(Tangent))
        return {"parameters": slopes.shape[1], "slopes": np.ascontiguousarray(slopes), "tangents": tangents}

    def _table(self, kind: type) -> Records:
        if kind not in self._records:  # only the part that gets written takes up memory
            self._records[kind] = np.empty(MOST_RECORDS, dtype_of(kind))
        return self._records[kind]

    def _run(self, scheme: Scheme, **order: Any) -> None:
        settings = {"most_steps": MOST_STEPS, **attrs.asdict(scheme), **order}
        settings["scheme"] = settings.pop("kind")
        self._order[:] = 0
        for name, value in settings.items():
            self._order[name] = address(value) if isinstance(value, np.ndarray) else value
        ending = carry_out(address(self._walk))
        self.events += int(self._order["steps"][0])
        self.dead_ends += int(self._order["dead_ends"][0])
        self._embedded.check(self._fields.plant)
        if self._lister is not None and self._lister.error is not None:
            raise self._lister.error
        if ending == STOPPED:
            raise Stopped
        if ending == DONE or (ending == ENDLESS and "most_steps" in order):
            return
        advice = "use method 'guided' or 'crude', or 'exact' if the model is small"
        if order.get("timed"):
            raise UnsupportedError(
                f"the time is so long that a path took over {MOST_STEPS:,} steps; {advice}"
            )
        if not scheme.balances_ratios and not order.get("trunk"):
            advice += "; in the long run, 'blrc' does not need all units to be up"
        raise UnsupportedError(f"a cycle did not end within {MOST_STEPS:,} transitions; {advice}")
