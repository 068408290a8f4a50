"""The grammar of expressions: text in, a tree out. Nothing here evaluates anything.

Python's own parser would refuse a parameter called `lambda`, rewrite names in other scripts and overflow on
a long sum, so the few rules are spelt out here.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

import attrs

from desim_rel.errors import ModelError

DEEPEST_NESTING = 60

_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:[0-9][0-9_]*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?!\w))
        |(?P<quoted>"[^"]*"|'[^']*')
        |(?P<symbol>\*\*|<=|>=|==|!=|[-+*/<>=(),\[\]])
        |(?P<name>[^\s!-/:-@\[-^`{-~]+)
        |(?P<other>\S))""",
    re.VERBOSE,
)
_HINTS = {
    "^": "write a power as **, as in 10**-5",
    "&": "write 'and'",
    "|": "write 'or'",
    "!": "write 'not'",
    "=": "write == to compare",
    "%": "write a share as a fraction, as in 0.05",
    ",": "write decimals with a point, as in 2.5",
}
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")


@attrs.frozen
class Number:
    value: float
    text: str


@attrs.frozen
class Name:
    text: str


@attrs.frozen
class Listing:
    items: tuple[Node, ...]


@attrs.frozen
class Call:
    function: str
    arguments: tuple[Node, ...]
    keywords: tuple[tuple[str, Node], ...]


@attrs.frozen
class Operation:
    """`+`, `and` and `or` take any number of operands; `neg` and `not` one; the others two."""

    operator: str
    operands: tuple[Node, ...]


Node = Number | Name | Listing | Call | Operation


def parse(text: str) -> Node:
    """Parse an expression; raise ModelError with the place and the cause if it is malformed."""
    parser = _Parser(text)
    tree = parser.disjunction()
    parser.expect("")
    return tree


def names_in(tree: Node) -> Iterator[str]:
    """The names that an expression mentions, other than those of functions and keywords."""
    if isinstance(tree, Name):
        yield tree.text
    elif isinstance(tree, Call):
        for part in (*tree.arguments, *(value for _, value in tree.keywords)):
            yield from names_in(part)
    elif not isinstance(tree, Number):
        for part in tree.items if isinstance(tree, Listing) else tree.operands:
            yield from names_in(part)


class _Parser:
    def __init__(self, text: str):
        self.text = text.strip()
        self.tokens = [
            (str(match.lastgroup), match.group(str(match.lastgroup)), match.end())
            for match in _TOKEN.finditer(self.text)
        ]
        self.tokens += [("symbol", "", len(self.text))] * 2
        self.position = self.depth = 0

    def accept(self, *wanted: str) -> str | None:
        kind, token, _ = self.tokens[self.position]
        if kind in ("symbol", "name") and token.lower() in wanted:
            self.position += 1
            return token.lower()
        return None

    def expect(self, wanted: str) -> None:
        if self.accept(wanted) is None:
            raise self.complaint(repr(wanted) if wanted else "the end")

    def complaint(self, wanted: str) -> ModelError:
        _, token, end = self.tokens[self.position]
        context = ("..." if end > 50 else "") + self.text[max(0, end - 50) : end]
        hint = f"; {_HINTS[token]}" if token in _HINTS else ""
        return ModelError(
            f"expected {wanted} but found {repr(token) if token else 'the end'} in {context!r}{hint}"
        )

    def deeper(self) -> None:
        self.depth += 1
        if self.depth > DEEPEST_NESTING:
            raise ModelError(f"the expression is nested beyond the limit of {DEEPEST_NESTING} levels")

    def nested(self, rule: Callable[[], Node]) -> Node:
        self.deeper()
        tree = rule()
        self.depth -= 1
        return tree

    def chain(self, operator: str, rule: Callable[[], Node]) -> Node:
        operands = [rule()]
        while self.accept(operator):
            operands.append(rule())
        return operands[0] if len(operands) == 1 else Operation(operator, tuple(operands))

    def disjunction(self) -> Node:
        return self.chain("or", lambda: self.chain("and", self.comparison))

    def comparison(self) -> Node:
        if self.accept("not"):
            return Operation("not", (self.nested(self.comparison),))
        left, links = self.total(), []
        while operator := self.accept(*COMPARISONS):
            right = self.total()
            links.append(Operation(operator, (left, right)))
            left = right
        return left if not links else links[0] if len(links) == 1 else Operation("and", tuple(links))

    def total(self) -> Node:
        terms = [self.product()]
        while sign := self.accept("+", "-"):
            terms.append(self.product() if sign == "+" else Operation("neg", (self.product(),)))
        return terms[0] if len(terms) == 1 else Operation("+", tuple(terms))

    def product(self) -> Node:
        tree, depth = self.power(), self.depth
        while operator := self.accept("*", "/"):
            self.deeper()
            tree = Operation(operator, (tree, self.power()))
        self.depth = depth
        return tree

    def power(self) -> Node:
        if sign := self.accept("+", "-"):
            operand = self.nested(self.power)
            return operand if sign == "+" else Operation("neg", (operand,))
        base = self.atom()
        return Operation("**", (base, self.nested(self.power))) if self.accept("**") else base

    def atom(self) -> Node:
        if self.accept("("):
            tree = self.nested(self.disjunction)
            self.expect(")")
            return tree
        if self.accept("["):
            return Listing(self.arguments("]")[0])
        kind, token, _ = self.tokens[self.position]
        if kind not in ("number", "name", "quoted") or token.lower() in ("and", "or", "not"):
            raise self.complaint("a number or a name")
        self.position += 1
        if kind == "number":
            return Number(float(token.replace("_", "")), token)
        if kind == "quoted":
            return Name(token[1:-1])
        return Call(token, *self.arguments(")")) if self.accept("(") else Name(token)

    def arguments(self, closer: str) -> tuple[tuple[Node, ...], tuple[tuple[str, Node], ...]]:
        positional: list[Node] = []
        keywords: list[tuple[str, Node]] = []
        while not self.accept(closer):
            kind, token, _ = self.tokens[self.position]
            if closer == ")" and kind == "name" and self.tokens[self.position + 1][1] == "=":
                self.position += 2
                keywords.append((token, self.nested(self.disjunction)))
            elif keywords and kind == "number":
                raise ModelError(f"{token} has no keyword in {self.text[:80]!r}; {_HINTS[',']}")
            else:
                positional.append(self.nested(self.disjunction))
            if not self.accept(","):
                self.expect(closer)
                break
        return tuple(positional), tuple(keywords)
