"""Reads off a detailed log, in compiled code, which units were down at each score.

A sequence is a list of codes: first the event that took the system down, then the units that were down,
oldest first. A code is twice a job's number through all sources, plus one if the unit was struck.
"""

from __future__ import annotations

from desim_rel.jit.compiler import compiled, entry_point
from desim_rel.jit.structs import pointer_to, struct
from desim_rel.kernel.layout import NONE, RecordRow
from desim_rel.sampling.records import Happening
from desim_rel.table import Table

FAILED, STRUCK, STARTED = int(Happening.FAILED), int(Happening.STRUCK), int(Happening.STARTED)
REPAIRED, RENEWED, INSPECTED = int(Happening.REPAIRED), int(Happening.RENEWED), int(Happening.INSPECTED)
SYSTEM_DOWN = int(Happening.SYSTEM_DOWN)
_MIXER = 6364136223846793005


@struct
class UnitRow:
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
class SequenceReader:
    records: Table[RecordRow]
    record_count: int
    links: Table[Link]
    units: Table[UnitRow]
    unit_count: int
    at: int  # the record up to which `down_by` holds
    route: Table[int]
    of_downtime: int
    scores: Table[int]
    score_count: int
    sequence: Table[int]
    digests: Table[int]  # of each score's sequence
    lengths: Table[int]
    spelt_out: int  # whether the sequences are wanted in `codes`, one after another
    codes: Table[int]


_reader_at = pointer_to(SequenceReader)


@compiled
def _is_planned(reader: SequenceReader, record: RecordRow) -> int:
    return 1 if record.happening == STARTED and record.job >= reader.units[record.unit].first_plan else 0


@compiled
def _link(reader: SequenceReader) -> None:
    for index in range(reader.record_count):
        record, link = reader.records[index], reader.links[index]
        link.event, link.outage, link.earlier = NONE, NONE, NONE
        if record.parent != NONE:
            before = reader.links[record.parent]
            link.event, link.outage = before.event, before.outage
            link.earlier = (
                record.parent if reader.records[record.parent].time < record.time else before.earlier
            )
        if (
            record.happening == FAILED
            or REPAIRED <= record.happening <= INSPECTED
            or _is_planned(reader, record)
        ):
            link.event = index
        elif record.happening == SYSTEM_DOWN:
            link.outage = index


@compiled
def _apply(reader: SequenceReader, index: int) -> None:
    record = reader.records[index]
    if record.happening > INSPECTED:
        return
    unit_row = reader.units[record.unit]
    reader.links[index].replaced = unit_row.down_by
    if REPAIRED <= record.happening <= RENEWED:
        unit_row.down_by = NONE
    elif record.happening == INSPECTED:  # which does not mend a hidden failure
        if unit_row.down_by != NONE and reader.records[unit_row.down_by].happening == STARTED:
            unit_row.down_by = NONE
    elif (
        unit_row.down_by == NONE
        and not unit_row.is_shock
        and (record.happening <= STRUCK or _is_planned(reader, record))
    ):
        unit_row.down_by = index


@compiled
def _go_to(reader: SequenceReader, target: int) -> None:
    """Undo the path back to where the target's leaves it, and follow that."""
    at, steps = reader.at, 0
    reader.at = target
    while at != target:
        if at > target:
            record = reader.records[at]
            if record.happening <= INSPECTED:
                reader.units[record.unit].down_by = reader.links[at].replaced
            at = record.parent
        else:
            reader.route[steps] = target
            steps, target = steps + 1, reader.records[target].parent
    for step in range(steps - 1, -1, -1):
        _apply(reader, reader.route[step])


@compiled
def _code(reader: SequenceReader, index: int) -> int:
    if index == NONE:
        return NONE
    record = reader.records[index]
    return 2 * (reader.units[record.unit].first_job + record.job) + (record.happening == STRUCK)


@compiled
def _describe(reader: SequenceReader, score: int) -> int:
    """Put a score's sequence in `sequence`, and return its length."""
    # Downtime is scored once the event that ends its stretch has happened.
    moment = reader.links[score].earlier if reader.of_downtime else reader.links[score].outage
    _go_to(reader, moment)
    outage, sequence, length = NONE if moment == NONE else reader.links[moment].outage, reader.sequence, 1
    for unit in range(reader.unit_count):
        down_by, place = reader.units[unit].down_by, length
        if down_by != NONE:
            while place > 1 and sequence[place - 1] > down_by:
                sequence[place] = sequence[place - 1]
                place -= 1
            sequence[place] = down_by
            length += 1
    sequence[0] = NONE if outage == NONE else reader.links[outage].event
    for place in range(length):
        sequence[place] = _code(reader, sequence[place])
    return length


@entry_point("the reading of failure sequences")
def read_sequences(address: int) -> int:
    reader = _reader_at(address)
    if not reader.spelt_out:
        _link(reader)
    written = 0
    for k in range(reader.score_count):
        length, digest = _describe(reader, reader.scores[k]), 1
        for place in range(length):
            digest = (digest ^ (digest >> 29)) * _MIXER + reader.sequence[place]
            if reader.spelt_out:
                reader.codes[written + place] = reader.sequence[place]
        written += length
        reader.digests[k], reader.lengths[k] = digest, length
    return 0
