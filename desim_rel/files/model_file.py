"""The model file. Its keys are the fields of the model's classes, and a field's type says how to read it."""

from __future__ import annotations

import functools
import graphlib
import re
import types
import typing
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import attrs

from desim_rel.distributions import Empirical, Law
from desim_rel.distributions.law import finite, whole
from desim_rel.errors import ModelError, Place, inside, unknown
from desim_rel.files import thousands
from desim_rel.files.document import Items, Node, Scalar, Table, line_of, parse_document, repeated
from desim_rel.files.table_files import TableFiles
from desim_rel.files.wording import Wording, numeral
from desim_rel.inputs.decoding import decode
from desim_rel.model import Model, PlannedWork, Profile
from desim_rel.model.expressions import read_number
from desim_rel.model.fields import choice
from desim_rel.model.law_text import read_law
from desim_rel.model.maintenance import POLICIES
from desim_rel.model.profile import check_source
from desim_rel.model.syntax import names_in, parse

FORMAT = 1
MOST_PROFILE_VALUES = 5_000_000  # in all; each of many profiles may name the same long column

Overrides = Mapping[str, float | str]
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
# Too few digits to pass any limit. A long list of these needs no parser.
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,20}(\.[0-9]{0,30})?([eE](-[0-9]{1,3}|\+?0?[0-9]))?")
_PROFILE_KEYS = {
    "step": (float, attrs.NOTHING),
    "values": (tuple[float, ...], None),
    **dict.fromkeys(("file", "column", "decimal"), (str, None)),
}


def read_model(data: bytes, file: str, parameters: Overrides | None = None) -> Model:
    """The model that these bytes describe; `file` names them in errors. It can read no table file."""
    with _located(file):
        text = decode(data, file)
    return read_text(text, file, parameters, TableFiles())


def read_text(text: str, file: str, parameters: Overrides | None, tables: TableFiles) -> Model:
    """Raises ModelError, which names the file, the line and the cause, if the text is malformed."""
    with _located(file):
        document = parse_document(text)
    model = Recipe(file, document, {}, tables)({} if parameters is None else parameters)
    thousands.notice_in_file(document, file)
    thousands.notice_in_overrides(parameters)
    return model


@attrs.frozen(eq=False)
class Recipe:
    """A parsed file with the overrides so far. Called with further ones, it builds the model."""

    file: str
    document: Node
    overrides: Overrides
    tables: TableFiles

    def __call__(self, parameters: Overrides) -> Model:
        if not isinstance(parameters, Mapping):
            raise ModelError(f"parameters must be a mapping from names to numbers, not {parameters!r}")
        recipe = attrs.evolve(self, overrides={**self.overrides, **parameters})
        with _located(self.file, self.document):
            model = _model(self.document, recipe.overrides, self.tables)
        object.__setattr__(model, "recipe", recipe)
        return model

    def wording(self) -> Wording:
        model = self({})
        expressions = dict(_expressions(self.document, model, ()))
        for name, value in self.overrides.items():
            expressions["parameters", name] = value if isinstance(value, str) else numeral(value)
        return Wording(model, expressions)


def _expressions(node: Node, value: Any, place: Place) -> Iterator[tuple[Place, str]]:
    """The text of each number, flag and law, beside the value that it gave."""
    if isinstance(node, Scalar):
        if isinstance(value, int | float | Law) and not node.is_null:
            yield place, node.text
    elif isinstance(node, Items):
        items = value.data if isinstance(value, Empirical) else value
        for index, pair in enumerate(zip(node.items, items, strict=True)):
            yield from _expressions(*pair, (*place, index))
    else:
        has_names = isinstance(value, Mapping)
        for key, entry in _entries(node, fold=not has_names).items():
            yield from _expressions(
                entry, value[key] if has_names else getattr(value, key, None), (*place, key)
            )


@contextmanager
def _located(file: str, document: Node | None = None) -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        if error.file is not None:  # in a table
            raise
        line = error.line or (line_of(document, error.place) if document and error.place else None)
        raise ModelError(error.cause, error.place, file, line) from None


def _model(document: Node, overrides: Overrides, tables: TableFiles) -> Model:
    if not isinstance(document, Table):
        raise ModelError("a model file is a mapping, with keys such as components and fails_when")
    entries = _entries(document, fold=True)
    if "format" in entries:
        with inside("format"):
            version = whole(read_number(_text(entries.pop("format")), {}), "format", least=1)
            if version > FORMAT:
                raise ModelError(f"this version reads format {FORMAT}, not {version}; upgrade desim-rel")
    if "policies" in entries:
        raise ModelError("policies are Python processes; planned work goes under maintenance", ("policies",))
    with inside("parameters"):
        declared = _entries(entries.pop("parameters")) if "parameters" in entries else {}
    parameters = _parameters(declared, overrides)
    model: Model = _Reader(parameters, tables).instance(Model, entries, parameters=parameters)
    return model


def _parameters(declared: Mapping[str, Node], overrides: Overrides) -> dict[str, float]:
    """Evaluate the parameters, each after those that it mentions."""
    values: dict[str, float] = {}
    sources: dict[str, str] = {}
    for name, value in overrides.items():
        if name not in declared:
            raise ModelError(f"cannot set {unknown('parameter', name, declared)}")
        if isinstance(value, str):
            sources[name] = value
        else:
            values[name] = finite(value, f"the value given for {name}")

    @contextmanager
    def about(name: str) -> Iterator[None]:
        try:
            yield
        except ModelError as error:
            if name in overrides:
                raise ModelError(f"cannot set {name} to {overrides[name]!r}: {error.cause}") from None
            raise ModelError(error.cause, ("parameters", name)) from None

    mentions: dict[str, list[str]] = {}
    for name, node in declared.items():
        if name not in values:
            with about(name):
                sources[name] = sources[name] if name in sources else _text(node)
                mentions[name] = [other for other in names_in(parse(sources[name])) if other in declared]
    try:
        order = [name for name in graphlib.TopologicalSorter(mentions).static_order() if name in sources]
    except graphlib.CycleError as error:
        circle = error.args[1][::-1]
        with about(circle[0]):
            raise ModelError(
                f"the parameters depend on each other in a circle: {' -> '.join(circle)}"
            ) from None
    # Every name is in scope from the start, so that a misspelling is matched against all of them.
    values = dict.fromkeys(declared, 0.0) | values
    for name in order:
        with about(name):
            values[name] = read_number(sources[name], values)
    return values


def _entries(node: Node, fold: bool = False) -> dict[str, Node]:
    """A mapping's entries, merges included. With `fold`, keys are put in lower case."""
    if isinstance(node, Scalar) and node.is_null:
        return {}
    if not isinstance(node, Table):
        found = "a list" if isinstance(node, Items) else repr(node.text[:60])
        raise ModelError(f"expected 'key: value' entries, with a space after each colon, but found {found}")
    entries: dict[str, Node] = {}
    for table in node.layers():
        lines: dict[str, int] = {}
        for spelt, value in table.entries.items():
            key = spelt.lower() if fold else spelt
            if key in lines:
                raise repeated(spelt, lines[key], table.key_lines[spelt])
            lines[key] = table.key_lines[spelt]
            entries.setdefault(key, value)
    return entries


def _text(node: Node) -> str:
    if not isinstance(node, Scalar):
        raise ModelError(
            f"expected one value but found {'a list' if isinstance(node, Items) else 'a mapping'}"
        )
    if not node.text and not node.quoted:
        raise ModelError("the value is missing")
    return node.text


def _means_default(node: Node, default: object) -> bool:
    """A label may be blank. Elsewhere a blank is likely a slip, so leaving a value out takes `null`."""
    return (
        isinstance(node, Scalar) and node.is_null and (default == "" or (default is None and bool(node.text)))
    )


@functools.cache
def _keys(kind: type) -> dict[str, tuple[Any, Any]]:
    """The type and the default of each key of a class."""
    hints = typing.get_type_hints(kind)
    return {field.name: (hints[field.name], field.default) for field in attrs.fields(kind) if field.init}


class _Reader:
    """Turns nodes into the values that fields take. The classes check those values themselves."""

    def __init__(self, parameters: Mapping[str, float], tables: TableFiles):
        self.tables, self.profile_values = tables, 0
        # A large model says the same few things many times.
        self.number = functools.cache(
            lambda text: float(text) if _PLAIN_NUMBER.fullmatch(text) else read_number(text, parameters)
        )
        self.law = functools.cache(lambda text: read_law(text, parameters))

    def instance(self, kind: type, entries: Mapping[str, Node], **given: object) -> Any:
        return kind(**self.fields(_keys(kind), entries, given))

    def fields(
        self, keys: Mapping[str, tuple[Any, Any]], entries: Mapping[str, Node], given: dict[str, Any]
    ) -> dict[str, Any]:
        for key, node in entries.items():
            with inside(key):
                if key not in keys:
                    raise ModelError(unknown("key", key, [name for name in keys if name != "policies"]))
                hint, default = keys[key]
                if not _means_default(node, default):
                    given[key] = self.value(hint, node)
        for key, (_, default) in keys.items():
            if default is attrs.NOTHING and key not in given:
                raise ModelError(f"the key {key!r} is missing")
        return given

    def profile(self, entries: Mapping[str, Node]) -> Profile:
        """Profile itself would read any file of the machine, so it is given only the values."""
        given = self.fields(_PROFILE_KEYS, entries, {})
        values, file, column, decimal = (given.get(key) for key in ("values", "file", "column", "decimal"))
        check_source(values is not None, file, column, decimal)
        if file is not None:
            values = self.tables.values(file, column, decimal)
        self.profile_values += len(values or ())
        if self.profile_values > MOST_PROFILE_VALUES:
            raise ModelError(f"the profiles are beyond the limit of {MOST_PROFILE_VALUES:,} values in all")
        return Profile(step=given["step"], values=values or ())

    def value(self, hint: Any, node: Node) -> Any:
        if hint is str:
            return _text(node)
        if hint is float or hint is int:
            return self.number(_text(node))
        if hint is bool:
            return self.flag(_text(node))
        if hint is Law:
            return self.duration(node)
        if hint is Profile:
            return self.profile(_entries(node, fold=True))
        if hint is PlannedWork:
            return self.policy(_entries(node, fold=True))
        origin, arguments = typing.get_origin(hint), typing.get_args(hint)
        if origin is types.UnionType:
            return self.value(arguments[0], node)
        if origin is tuple:
            return self.items(arguments[0], node)
        if origin is not None:
            return self.named(arguments[1], node)
        return self.instance(hint, _entries(node, fold=True))

    def flag(self, text: str) -> bool:
        if text.lower() in _FLAGS:
            return _FLAGS[text.lower()]
        try:
            return {0.0: False, 1.0: True}[self.number(text)]
        except (KeyError, ModelError):
            raise ModelError(f"expected true or false, or a parameter that is 0 or 1, not {text!r}") from None

    def duration(self, node: Node) -> Law | list[float]:
        if isinstance(node, Table):
            raise ModelError("a law is written like a call, as in Weibull(shape=2, mean=1000)")
        return self.items(float, node) if isinstance(node, Items) else self.law(_text(node))

    def policy(self, entries: dict[str, Node]) -> Any:
        if "policy" not in entries:
            raise ModelError(f"the key 'policy' is missing; choose from {', '.join(POLICIES)}")
        with inside("policy"):
            name = choice(_text(entries.pop("policy")), "policy", tuple(POLICIES))
        return self.instance(POLICIES[name], entries)

    def items(self, hint: Any, node: Node) -> list[Any]:
        if isinstance(node, Scalar) and node.is_null:
            return []
        if not isinstance(node, Items):
            raise ModelError("expected a list: begin each item with '- ', or put them all in [ ]")
        return self.each(hint, enumerate(node.items))

    def named(self, hint: Any, node: Node) -> dict[str, Any]:
        entries = _entries(node)
        return dict(zip(entries, self.each(hint, entries.items()), strict=True))

    def each(self, hint: Any, nodes: Iterable[tuple[str | int, Node]]) -> list[Any]:
        values = []
        for key, node in nodes:
            try:
                values.append(self.value(hint, node))
            except ModelError:
                with inside(key):  # entered only on a fault: there may be a million
                    raise
        return values
