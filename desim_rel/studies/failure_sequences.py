"""Reads off a detailed log, in compiled code, which units were down at each score.

A scene is a list of codes: first the event that took the system down, then the units that were down, oldest
first. A code is twice a job's number through all sources, plus one if the unit was struck.
"""

from __future__ import annotations

from desim_rel.jit.compiler import compiled, entry_point
from desim_rel.jit.structs import Table, pointer_to, struct
from desim_rel.kernel.layout import NONE, RecordRow
from desim_rel.sampling.records import Happening

FAILED, STRUCK, STARTED = int(Happening.FAILED), int(Happening.STRUCK), int(Happening.STARTED)
REPAIRED, RENEWED, INSPECTED = int(Happening.REPAIRED), int(Happening.RENEWED), int(Happening.INSPECTED)
SYSTEM_DOWN = int(Happening.SYSTEM_DOWN)
_MIXER = 6364136223846793005


@struct
class Actor:
    first_job: int
    first_plan: int  # among its own jobs
    is_shock: int
    down_by: int  # the record that took it down, or NONE


@struct
class Link:
    """What the path up to a record holds."""

    event: int  # its latest event that can move the system
    outage: int  # its latest SYSTEM_DOWN
    earlier: int  # its latest record of an earlier instant
    replaced: int  # `down_by` before this record


@struct
class Scenes:
    records: Table[RecordRow]
    record_count: int
    links: Table[Link]
    actors: Table[Actor]
    actor_count: int
    at: int  # the record up to which `down_by` holds
    route: Table[int]
    of_downtime: int
    scores: Table[int]
    score_count: int
    scene: Table[int]
    digests: Table[int]  # of each score's scene
    lengths: Table[int]
    spelt_out: int  # whether the scenes are wanted in `codes`, one after another
    codes: Table[int]


_scenes_at = pointer_to(Scenes)


@compiled
def _is_planned(scenes: Scenes, record: RecordRow) -> int:
    return 1 if record.happening == STARTED and record.job >= scenes.actors[record.unit].first_plan else 0


@compiled
def _link(scenes: Scenes) -> None:
    for index in range(scenes.record_count):
        record, link = scenes.records[index], scenes.links[index]
        link.event, link.outage, link.earlier = NONE, NONE, NONE
        if record.parent != NONE:
            before = scenes.links[record.parent]
            link.event, link.outage = before.event, before.outage
            link.earlier = (
                record.parent if scenes.records[record.parent].time < record.time else before.earlier
            )
        if (
            record.happening == FAILED
            or REPAIRED <= record.happening <= INSPECTED
            or _is_planned(scenes, record)
        ):
            link.event = index
        elif record.happening == SYSTEM_DOWN:
            link.outage = index


@compiled
def _apply(scenes: Scenes, index: int) -> None:
    record = scenes.records[index]
    if record.happening > INSPECTED:
        return
    actor = scenes.actors[record.unit]
    scenes.links[index].replaced = actor.down_by
    if REPAIRED <= record.happening <= RENEWED:
        actor.down_by = NONE
    elif record.happening == INSPECTED:  # which does not mend a hidden failure
        if actor.down_by != NONE and scenes.records[actor.down_by].happening == STARTED:
            actor.down_by = NONE
    elif (
        actor.down_by == NONE
        and not actor.is_shock
        and (record.happening <= STRUCK or _is_planned(scenes, record))
    ):
        actor.down_by = index


@compiled
def _go_to(scenes: Scenes, target: int) -> None:
    """Undo the path back to where the target's leaves it, and follow that."""
    at, steps = scenes.at, 0
    scenes.at = target
    while at != target:
        if at > target:
            record = scenes.records[at]
            if record.happening <= INSPECTED:
                scenes.actors[record.unit].down_by = scenes.links[at].replaced
            at = record.parent
        else:
            scenes.route[steps] = target
            steps, target = steps + 1, scenes.records[target].parent
    for step in range(steps - 1, -1, -1):
        _apply(scenes, scenes.route[step])


@compiled
def _code(scenes: Scenes, index: int) -> int:
    if index == NONE:
        return NONE
    record = scenes.records[index]
    return 2 * (scenes.actors[record.unit].first_job + record.job) + (record.happening == STRUCK)


@compiled
def _describe(scenes: Scenes, score: int) -> int:
    """Put a score's scene in `scene`, and return its length."""
    # Downtime is scored once the event that ends its stretch has happened.
    moment = scenes.links[score].earlier if scenes.of_downtime else scenes.links[score].outage
    _go_to(scenes, moment)
    outage, scene, length = NONE if moment == NONE else scenes.links[moment].outage, scenes.scene, 1
    for unit in range(scenes.actor_count):
        down_by, place = scenes.actors[unit].down_by, length
        if down_by != NONE:
            while place > 1 and scene[place - 1] > down_by:
                scene[place] = scene[place - 1]
                place -= 1
            scene[place] = down_by
            length += 1
    scene[0] = NONE if outage == NONE else scenes.links[outage].event
    for place in range(length):
        scene[place] = _code(scenes, scene[place])
    return length


@entry_point("the reading of failure sequences")
def read_scenes(address: int) -> int:
    scenes = _scenes_at(address)
    if not scenes.spelt_out:
        _link(scenes)
    written = 0
    for k in range(scenes.score_count):
        length, digest = _describe(scenes, scenes.scores[k]), 1
        for place in range(length):
            digest = (digest ^ (digest >> 29)) * _MIXER + scenes.scene[place]
            if scenes.spelt_out:
                scenes.codes[written + place] = scenes.scene[place]
        written += length
        scenes.digests[k], scenes.lengths[k] = digest, length
    return 0
