"""The grammar of a Galileo file: text in, a tree out. It takes the statements of every dialect."""

from __future__ import annotations

import collections
import functools
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from desim_rel.distributions import Deterministic, Law
from desim_rel.distributions.law import fraction, positive
from desim_rel.errors import ModelError, unknown
from desim_rel.files.galileo import values
from desim_rel.files.galileo.dialects import BOXES, WITH_TIES
from desim_rel.files.galileo.tree import (
    DEPENDENCIES,
    RESTRICTIONS,
    BasicEvent,
    Element,
    Tree,
    TreeGate,
    fault,
)
from desim_rel.inputs.decoding import LARGEST_FILE

MOST_ELEMENTS = 500_000
LONGEST_NAME = 1_000

_LETTER = r"""(?:[^\s;"“”=/]|/(?![/*]))"""
_TOKEN = re.compile(
    rf"""\s*+(?:(?P<quoted>"[^"\n]*+"|“[^"”\n]*+”)
        |(?P<end>;)
        |(?P<comment>//[^\n]*+|/\*.*?\*/)
        |(?P<word>(?i:pand|por)<=?(?=[\s"])|{_LETTER}++(?!\s*+=))
        |(?P<setting>{_LETTER}++\s*+=\s*+(?:\w++[ ]*+\([^()\n;]*+\)|{_LETTER}++|"[^"\n]*+")?)
        |(?P<stray>/\*|.)
        |\Z)""",
    re.VERBOSE | re.DOTALL,
)
_STRAYS = {"/*": "this comment has no end", "=": "a key is missing before ="}

_KINDS = {
    **{word: word for word in ("and", "or", "pand", "por", "fdep", "fxdep", *RESTRICTIONS)},
    **WITH_TIES,
    **dict.fromkeys(("wsp", "csp", "hsp", "spare"), "spare"),
    **dict.fromkeys(BOXES, "box"),
}
_VOTE = re.compile(r"vot([0-9]{1,9})|([0-9]{1,9})of([0-9]{1,9})")
_INSPECTION = re.compile(r"([0-9]{0,9})insp(.+)")
# Types and keys that one of the tools knows.
_UNSUPPORTED = re.compile(r"ru(_f|_p|_nd)?|sand|phasedor|[0-9]*rep[0-9.]*|aph|prio|maintain")


class _Token(NamedTuple):
    kind: str
    text: str


def _statements(text: str) -> Iterator[tuple[int, list[_Token]]]:
    """Each with the line on which it begins."""
    tokens: list[_Token] = []
    line, counted = 1, 0
    for match in _TOKEN.finditer(text):
        kind = match.lastgroup
        if kind is None or kind == "comment":
            continue
        if not tokens or kind == "stray":
            line, counted = line + text.count("\n", counted, match.start(kind)), match.start(kind)
        if kind == "stray":
            raise ModelError(_STRAYS.get(match[kind], "a quotation mark has no partner"), line=line)
        if kind != "end":
            tokens.append(_Token(kind, match[kind]))
        elif tokens:
            yield line, tokens
            tokens = []
    if tokens:
        raise ModelError("this statement does not end in a semicolon", line=line)


def _name(token: _Token) -> str:
    if token.kind == "setting":
        raise ModelError(f"expected a name but found {token.text[:40]!r}; is a semicolon missing?")
    name = token.text[1:-1] if token.kind == "quoted" else token.text
    if not name.strip():
        raise ModelError("a name is empty")
    if len(name) > LONGEST_NAME:
        raise ModelError(f"a name is beyond the limit of {LONGEST_NAME:,} characters")
    return name


def _setting(token: _Token) -> tuple[str, str]:
    if token.kind != "setting":
        raise ModelError(f"expected key=value but found {token.text[:40]!r}; is a semicolon missing?")
    key, _, value = token.text.partition("=")
    return key.strip().lower(), value.strip()


def _refusal(what: str, word: str, known: list[str]) -> ModelError:
    if _UNSUPPORTED.fullmatch(word):
        return ModelError(f"the {what} {word[:40]!r} is not supported")
    return ModelError(unknown(what, word[:40], known))


@functools.lru_cache(maxsize=1024)  # a large tree has few kinds of event
def _settings(*tokens: _Token) -> tuple[Mapping[str, float], Mapping[str, Law]]:
    numbers: dict[str, float] = {}
    laws: dict[str, Law] = {}
    for key, value in map(_setting, tokens):
        if key in numbers or key in laws:
            raise ModelError(f"{values.LAW_KEYS.get(key, key)} is given twice")
        if key in values.NUMBER_KEYS:
            numbers[key] = values.NUMBER_KEYS[key](values.number(value, key), key)
        elif key in values.LAW_KEYS:
            laws[key] = values.law(value, values.LAW_KEYS[key])
        else:
            raise _refusal("key", key, [*values.NUMBER_KEYS, *values.LAW_KEYS.values()])
    return numbers, laws


def _gate(name: str, line: int, word: str, inputs: tuple[str, ...]) -> TreeGate:
    gate = functools.partial(TreeGate, name, line, inputs=inputs)
    if word in _KINDS:
        return gate(_KINDS[word], word)
    if word.startswith("pdep="):
        return gate("pdep", "pdep", number=fraction(values.number(word[5:], "pdep"), "pdep"))
    if vote := _VOTE.fullmatch(word):
        least = int(vote[1] or vote[2])
        if vote[3] and int(vote[3]) != len(inputs):
            raise ModelError(f"{word} must have {int(vote[3])} inputs, not {len(inputs)}")
        if not 1 <= least <= len(inputs):
            raise ModelError(f"the threshold of {word} must be from 1 to its {len(inputs)} inputs")
        return gate("vote", "votK" if vote[1] else "KofM", number=least)
    if inspection := _INSPECTION.fullmatch(word):
        count, what = int(inspection[1] or 0), f"the number that ends {word[:40]}"
        value = positive(values.number(inspection[2], what), what)
        interval = values.stages(count, value) if count else Deterministic(value=value)
        return gate("inspection", "NinspR" if count else "inspT", interval=interval)
    raise _refusal("gate type", word, [*_KINDS, "2of3", "vot2", "pdep=0.5", "2insp4", "insp4"])


def _checked(gate: TreeGate) -> TreeGate:
    if not gate.inputs:
        raise ModelError(f"{gate.word} needs inputs")
    if gate.kind in (*DEPENDENCIES, *RESTRICTIONS) and len(gate.inputs) < 2:
        raise ModelError(f"{gate.word} needs two inputs or more")
    if gate.word == "repairbox_single" and len(gate.inputs) > 1:
        raise ModelError("repairbox_single takes one input")
    distinct = dict.fromkeys(gate.inputs)
    if len(distinct) == len(gate.inputs):
        return gate
    if gate.kind in ("and", "or", "inspection", *DEPENDENCIES):  # a repeat changes nothing
        return gate._replace(inputs=tuple(distinct))
    raise ModelError(f"the input {collections.Counter(gate.inputs).most_common(1)[0][0]!r} is listed twice")


def _element(line: int, tokens: list[_Token]) -> Element:
    name = _name(tokens[0])
    try:
        if len(tokens) == 1 or tokens[1].kind == "quoted":
            raise ModelError("a gate's type or an event's key=value must follow the name")
        word = tokens[1].text.lower()
        if tokens[1].kind == "setting":
            word = "=".join(_setting(tokens[1]))
            if not word.startswith("pdep="):
                return BasicEvent(name, line, *_settings(*tokens[1:]))
        return _checked(_gate(name, line, word, tuple(map(_name, tokens[2:]))))
    except ModelError as error:
        raise ModelError(f"{name!r}: {error.cause}") from None


def _undefined(name: str, elements: Mapping[str, Element], others: Sequence[str] = ()) -> str:
    if any(each in _KINDS or _VOTE.fullmatch(each) for each in others):
        return f"{name!r} is not defined; is a semicolon missing?"
    if len(name) * sum(map(len, elements)) > 1_000_000:  # too slow to look for a like name
        return f"unknown event or gate {name!r}"
    return unknown("event or gate", name, elements)


def parse_tree(text: str) -> Tree:
    """Raises ModelError, with the line, if the text is no tree in any dialect."""
    if len(text) > LARGEST_FILE:
        raise ModelError(f"the file is beyond the limit of {LARGEST_FILE // 10**6} MB")
    elements: dict[str, Element] = {}
    top, top_line, has_bare_names = "", 1, False
    for line, tokens in _statements(text):
        keyword = tokens[0].text.lower()
        try:
            if keyword == "param" and len(tokens) == 2 and tokens[1].kind != "setting":
                raise ModelError("'param' is not supported; write numbers in place of the parameters")
            if keyword == "toplevel":
                if top:
                    raise ModelError(f"toplevel is already given, on line {top_line}")
                if len(tokens) != 2:
                    raise ModelError("toplevel takes one name, and then a semicolon")
                top, top_line = _name(tokens[1]), line
                continue
            element = _element(line, tokens)
            if (first := elements.setdefault(element.name, element)) is not element:
                raise ModelError(f"{element.name!r} is already defined, on line {first.line}")
            if len(elements) > MOST_ELEMENTS:
                raise ModelError(f"the tree is beyond the limit of {MOST_ELEMENTS:,} events and gates")
        except ModelError as error:
            raise ModelError(error.cause, line=line) from None
        has_bare_names = has_bare_names or tokens[0].kind == "word"
    if not top:
        raise ModelError('no top event is named; a Galileo file begins as in toplevel "System";', line=1)
    for gate in elements.values():
        if isinstance(gate, TreeGate) and (names := [name for name in gate.inputs if name not in elements]):
            raise fault(gate, _undefined(names[0], elements, names))
    if top not in elements:
        raise ModelError(f"toplevel: {_undefined(top, elements)}", line=top_line)
    return Tree(top, elements, has_bare_names)
