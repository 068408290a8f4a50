"""What programs were written against must keep working: every pinned name, argument and flag.

The pins are in fixtures/public_names.json. Add to them when something new is exported; never change one.
`python tests/test_public_names.py` prints the present state.
"""

import enum
import functools
import inspect
import json
from pathlib import Path

import attrs
import pytest

import desim_rel as dr
from desim_rel.cli.app import command_line

PINNED = Path(__file__).parent / "fixtures" / "public_names.json"

# What the package's own layers call on public objects. It is undocumented, and may change.
INTERNAL = {
    *("prepare", "prepare_with", "kind", "numbers", "is_fixed", "constant_rate", "tail_rate", "upper_end"),
    *(
        "hazard_bound",
        "formulas",
        "recipe",
        "sources",
        "faults",
        "plans",
        "lifetimes",
        "competing",
        "operating",
    ),
    *(
        "takes_time",
        "changes",
        "starts_open",
        "source",
        "fingerprint",
        "moves",
        "is_crude",
        "keeps_true_clocks",
    ),
    *("steer", "begin_cycle", "needs_simpy", "chance"),
    *("defects", "jobs", "has_lifetime", "has_pf_interval", "mode_names", "chance_to_notice"),
    *("chance_to_find", "is_called", "depth", "serves", "is_expanded", "shares"),
    *("starts", "home", "starts_at_home", "fails_in", "reward_in"),
}
MADE_BY_THE_ENGINE = ("Clock", "Clocks", "Plant")


def arguments(function):
    described = []
    for parameter in inspect.signature(function).parameters.values():
        plain = parameter.default is None or isinstance(parameter.default, str | int | float)
        default = (
            "" if parameter.default is parameter.empty else f"={parameter.default!r}" if plain else "=..."
        )
        mark = {parameter.KEYWORD_ONLY: ":", parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}
        described.append(
            mark.get(parameter.kind, "") + parameter.name + default.replace("attrs.NOTHING", "...")
        )
    return described


def members(kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("desim_rel")]
    fields = [field.name for field in attrs.fields(kind)] if attrs.has(kind) else []
    return sorted(
        {name for name in (*fields, *(name for base in own for name in vars(base))) if name[0] != "_"}
        - INTERNAL
    )


@functools.cache
def public_surface():
    """A leading colon marks a keyword-only argument."""
    surface = {}
    for name in dr.__all__:
        thing = getattr(dr, name)
        if inspect.isclass(thing):
            surface[f"{name}."] = members(thing)
        if name in MADE_BY_THE_ENGINE:
            continue
        if inspect.isfunction(thing) or (
            inspect.isclass(thing) and not issubclass(thing, BaseException | enum.Enum | tuple)
        ):
            surface[f"{name}()"] = arguments(thing)
    for name, command in command_line().commands.items():
        surface[f"desim-rel {name}"] = sorted(flag for parameter in command.params for flag in parameter.opts)
    return surface


@pytest.mark.parametrize(("name", "pinned"), json.loads(PINNED.read_text()).items())
def test_a_pinned_name_keeps_its_shape(name, pinned):
    present = public_surface()[name]
    # An argument that was required may gain a default.
    present = [bare if (bare := each.partition("=")[0]) in pinned else each for each in present]
    assert set(pinned) <= set(present)
    if name.endswith("()"):
        positional = [argument for argument in pinned if argument[0] not in ":*"]
        assert present[: len(positional)] == positional
        assert all("=" in argument or argument[0] == "*" for argument in set(present) - set(pinned))


def test_nothing_is_exported_without_a_pin():
    assert set(public_surface()) == set(json.loads(PINNED.read_text()))


if __name__ == "__main__":
    print(
        "{\n"
        + ",\n".join(f" {json.dumps(name)}: {json.dumps(shape)}" for name, shape in public_surface().items())
        + "\n}"
    )
