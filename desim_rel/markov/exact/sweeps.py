"""The compiled inner loop of the iterative solver."""

from __future__ import annotations

from desim_rel.jit.compiler import compiled, entry_point
from desim_rel.jit.structs import pointer_to, struct
from desim_rel.table import Table


@struct
class Balance:
    """The rates into each state, the rate out of it, and two guesses at its probability, side by side."""

    size: int
    columns: Table[int]
    sources: Table[int]
    rates: Table[float]
    outflow: Table[float]
    guesses: Table[float]


_balance_at = pointer_to(Balance)


@compiled
def _settle(balance: Balance, state: int) -> None:
    first = second = 0.0
    for entry in range(balance.columns[state], balance.columns[state + 1]):
        first += balance.rates[entry] * balance.guesses[2 * balance.sources[entry]]
        second += balance.rates[entry] * balance.guesses[2 * balance.sources[entry] + 1]
    if first > 0.0:  # on the first sweep, the flow may not have come round yet
        balance.guesses[2 * state] = min(max(first / balance.outflow[state], 1e-275), 1e200)
        balance.guesses[2 * state + 1] = min(max(second / balance.outflow[state], 1e-275), 1e200)


@entry_point("the iterative solver")
def sweep(address: int) -> int:
    """One Gauss-Seidel sweep there and back: failures carry probability outwards, repairs inwards."""
    balance = _balance_at(address)
    for state in range(1, balance.size):
        _settle(balance, state)
    for state in range(balance.size - 2, -1, -1):
        _settle(balance, state)
    return 0
