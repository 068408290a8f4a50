"""A continuous-time Markov chain given directly, in place of a Model."""

from __future__ import annotations

import hashlib
import itertools
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from desim_rel.distributions.law import Floats, finite, non_negative, whole
from desim_rel.errors import ModelError, inside

FINGERPRINTED_STATES = 2000
Successors = Callable[[Any], Iterable[tuple[Any, float]] | Mapping[Any, float]]


@attrs.frozen(kw_only=True, eq=False)
class Chain:
    """A chain, given by its `generator` or by a function that lists a state's `successors`.

    `generator` is a square array or sparse matrix of rates. Its diagonal is zero or minus the row sums.
    States are then row numbers, `failed` may be a list of them or a mask, and `reward` an array.

    `successors(state)` gives (state, rate) pairs, or a mapping; states are any hashable values, and `failed`
    and `reward` are functions of them.

    Cycles start at `initial`. Simulation counts a transition as a repair if it lowers `units_down(state)`, by
    default the fewest transitions back to `initial`. `distance(state)` is the fewest failures that fail the
    system. A chain too large to list needs the first for simulation, and the second for distance methods.
    """

    generator: Any = attrs.field(default=None, repr=False)
    successors: Successors | None = None
    failed: Any = attrs.field(repr=False)
    initial: Hashable = 0
    reward: Any = attrs.field(default=None, repr=False)
    units_down: Callable[[Any], int] | None = None
    distance: Callable[[Any], int] | None = None
    name: str = ""
    time_unit: str = ""

    def __attrs_post_init__(self) -> None:
        if (self.generator is None) == (self.successors is None):
            raise ModelError("a chain takes exactly one of generator and successors")
        functions = ["units_down", "distance"]
        if self.generator is None:
            functions += ["successors", "failed", "reward"]
        else:
            self._read_arrays()
        for key in functions:
            if not callable(value := getattr(self, key)) and (value is not None or key == "failed"):
                raise ModelError(f"expected a function of the state, not {value!r}", (key,))
        if not isinstance(self.initial, Hashable):
            raise ModelError("a state must be hashable, such as a number or a tuple", ("initial",))

    @property
    def parameters(self) -> Mapping[str, float]:
        return {}

    def fingerprint(self) -> str:
        """What a checkpoint knows the chain by. A successor function is known by its first states."""
        if self.generator is not None:
            arrays = self.generator.indptr, self.generator.indices, self.generator.data, self.failed
            content = b"".join(np.asarray(array, float).tobytes() for array in (*arrays, self.initial))
            return hashlib.sha256(content).hexdigest()
        numbers, states, seen = {self.initial: 0}, [self.initial], []
        for state in itertools.islice(states, FINGERPRINTED_STATES):
            rates = self.moves(state)
            states += [target for target in rates if target not in numbers]
            seen.append([(numbers.setdefault(target, len(numbers)), rate) for target, rate in rates.items()])
        marks = [bool(self.failed(state)) for state in states]
        return hashlib.sha256(repr((seen, marks)).encode()).hexdigest()

    def moves(self, state: Hashable) -> dict[Hashable, float]:
        """The checked rates from a state of a successor function to each other state."""
        assert self.successors is not None
        listed = self.successors(state)
        rates: dict[Hashable, float] = {}
        try:
            for target, rate in listed.items() if isinstance(listed, Mapping) else listed:
                if non_negative(rate, "a rate") > 0 and target != state:
                    rates[target] = rates.get(target, 0.0) + float(rate)
        except ModelError as error:
            raise ModelError(f"in state {state!r}, {error.cause}", ("successors",)) from None
        except (TypeError, ValueError) as error:
            cause = f"state {state!r} does not give (hashable state, rate) pairs: {error}"
            raise ModelError(cause, ("successors",)) from error
        return rates

    def reward_in(self, state: Hashable) -> float:
        """The checked reward of a state of a successor function; 0 if the chain has none."""
        return 0.0 if self.reward is None else finite(self.reward(state), f"the reward of {state!r}")

    def _read_arrays(self) -> None:
        with inside("generator"):
            object.__setattr__(self, "generator", _rates(self.generator))
        states = self.generator.shape[0]
        with inside("initial"):
            object.__setattr__(self, "initial", _state(self.initial, states))
        with inside("failed"):
            object.__setattr__(self, "failed", _mask(self.failed, states))
        if self.reward is not None:
            with inside("reward"):
                object.__setattr__(self, "reward", _values(self.reward, states))


def _rates(generator: Any) -> Any:
    from scipy import sparse

    try:
        matrix = sparse.csr_array(
            generator if sparse.issparse(generator) else np.array(generator), dtype=float
        )
    except (TypeError, ValueError):
        raise ModelError("expected a square array or sparse matrix of rates") from None
    if matrix.ndim != 2 or not 0 < matrix.shape[0] == matrix.shape[1]:
        raise ModelError(f"expected a square matrix, not one of shape {matrix.shape}")
    if not np.isfinite(matrix.data).all():
        raise ModelError("the rates must be finite")
    diagonal = matrix.diagonal()
    rates = sparse.csr_array(matrix - sparse.diags_array(diagonal))
    rates.eliminate_zeros()
    if (rates.data < 0).any():
        row, column = (rates < 0).nonzero()
        raise ModelError(f"the rate from state {row[0]} to state {column[0]} is negative")
    wrong = ~np.isclose(-diagonal, rates.sum(axis=1), rtol=1e-6, atol=0)
    if diagonal.any() and wrong.any():
        raise ModelError(f"row {wrong.argmax()} does not add up to 0; rows hold the rates out of a state")
    return rates


def _state(value: object, states: int) -> int:
    if (state := whole(value, "a state", least=0)) >= states:
        raise ModelError(f"there is no state {state}; they are numbered from 0 to {states - 1}")
    return state


def _mask(failed: Any, states: int) -> Any:
    if callable(failed):
        return np.array([bool(failed(state)) for state in range(states)])
    if not isinstance(failed, Iterable):
        raise ModelError(f"expected a list of states, a mask or a function, not {failed!r}")
    listed = list(failed)
    if listed and all(isinstance(item, bool | np.bool_) for item in listed):
        if len(listed) != states:
            raise ModelError(f"the mask has {len(listed)} entries for {states} states")
        return np.array(listed)
    return np.isin(np.arange(states), [_state(item, states) for item in listed])


def _values(reward: Any, states: int) -> Floats:
    listed = map(reward, range(states)) if callable(reward) else np.ravel(reward).tolist()
    values = np.array([finite(value, "a reward") for value in listed])
    if len(values) != states:
        raise ModelError(f"there are {len(values)} rewards for {states} states")
    return values
