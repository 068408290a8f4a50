"""What a cycle under failure-distance biasing chose, from which a pilot tunes the bias and the focus."""

from __future__ import annotations

from desim_rel.jit.compiler import compiled
from desim_rel.markov.rules.layout import FAILURE
from desim_rel.markov.walk.biasing import nearest_beyond
from desim_rel.markov.walk.layout import FAR, Choices, Walk


@compiled
def count_choices(walk: Walk, choices: Choices) -> None:
    """Count the biased step that was just taken, whose exits are still listed."""
    taken, failures = walk.exits[walk.taken], 0
    for index in range(walk.exit_count):
        failures += 1 if walk.exits[index].kind == FAILURE else 0
    if 0 < failures < walk.exit_count:
        choices.races += 1
        choices.failures += 1 if taken.kind == FAILURE else 0
    distance = nearest_beyond(walk, -1)
    while taken.kind == FAILURE and distance <= taken.distance:
        following = nearest_beyond(walk, distance)
        if following <= FAR:
            choices.forks += 1
            choices.nearer += 1 if distance == taken.distance else 0
        distance = following
