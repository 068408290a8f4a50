"""Reruns the experiments of the five papers, a module for each, beside the figures that they print."""

from __future__ import annotations

from collections.abc import Mapping

from desim_rel.errors import OptionError, unknown
from desim_rel.papers import balanced_ratios, conditioning, stratified, survey, what_if_tables
from desim_rel.papers.rows import Reproduction

REPRODUCTIONS: Mapping[str, Reproduction] = {
    reproduction.name: reproduction
    for paper in (what_if_tables, survey, conditioning, stratified, balanced_ratios)
    for reproduction in paper.REPRODUCTIONS
}


def chosen(name: str | None) -> list[Reproduction]:
    """The experiment of this name, those of a paper if it is the start of their names, or all for None."""
    start = (name or "").lower().replace("_", "-")
    found = [item for key, item in REPRODUCTIONS.items() if name is None or f"{key}-".startswith(f"{start}-")]
    if not found:
        raise OptionError(f"{unknown('experiment', name, REPRODUCTIONS)} (--list shows them all)")
    return found
