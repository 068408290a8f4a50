"""The random choices inside one move, drawn in a simulation and enumerated for the exact solver."""

from __future__ import annotations

from desim_rel.markov.rules.layout import Chooser


def pick(chooser: Chooser, count: int) -> int:
    """An index below `count`, in proportion to the chooser's `odds`."""
    total, options, last = 0.0, 0, 0
    for index in range(count):
        if chooser.odds[index] > 0.0:
            total += chooser.odds[index]
            options += 1
            last = index
    if options == 1:
        return last
    turn = chooser.made
    chooser.made += 1
    if chooser.draws:
        left = chooser.luck[turn] * total
        for index in range(last):
            left -= chooser.odds[index]
            if left < 0.0:
                return index
        return last
    if turn >= chooser.scripted:
        chooser.script[turn] = 0
        chooser.options[turn] = options
    skip = chooser.script[turn]
    for index in range(last):
        if chooser.odds[index] > 0.0:
            if skip == 0:
                last = index
                break
            skip -= 1
    chooser.weight *= chooser.odds[last] / total
    return last


def note_factor(chooser: Chooser, factor: int) -> None:
    if chooser.draws:
        chooser.factors[chooser.factor_count] = factor
        chooser.factor_count += 1


def happens(chooser: Chooser, probability: float, least: float, factor: int) -> bool:
    """Toss a coin. A simulation may raise its probability to `least`, and pays with the weight.

    `factor` is that of the probability, and the one before it that of the rest.
    """
    if probability <= 0.0 or probability >= 1.0:
        return probability >= 1.0
    used = max(probability, least)
    chooser.odds[0] = 1.0 - used
    chooser.odds[1] = used
    heads = pick(chooser, 2) == 1
    chooser.weight *= probability / used if heads else (1.0 - probability) / (1.0 - used)
    note_factor(chooser, factor if heads else factor - 1)
    return heads


def next_outcome(chooser: Chooser) -> bool:
    """Advance the script, like an odometer. False once every outcome of the move has been tried."""
    turn = chooser.made - 1
    while turn >= 0 and chooser.script[turn] + 1 == chooser.options[turn]:
        turn -= 1
    chooser.scripted = turn + 1
    if turn >= 0:
        chooser.script[turn] += 1
    return turn >= 0
