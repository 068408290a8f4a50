"""XML as a tree of elements that remember their file and line. Nothing outside the text is ever read."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple
from xml.parsers import expat

from defusedxml import ElementTree  # type: ignore[import-untyped]

from desim_rel.errors import ModelError
from desim_rel.inputs.bulk import in_bulk

DEEPEST_NESTING = 100
MOST_ELEMENTS = 1_000_000
ROOTS = ("opsa-mef", "open-psa")

_INCLUDE = "{http://www.w3.org/2001/XInclude}"
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_FLAGS = {"true": True, "1": True, "false": False, "0": False}


class Element(NamedTuple):
    """`words` holds the pieces of a label's text."""

    tag: str
    attributes: Mapping[str, str]
    children: list[Element]
    words: list[str]
    file: str
    line: int

    def error(self, cause: str) -> ModelError:
        return ModelError(cause, file=self.file, line=self.line)

    def allow(self, *keys: str) -> None:
        """Refuse other attributes, but for those of another namespace, such as a schema's address."""
        for key in self.attributes:
            if key not in keys and not key.startswith("{"):
                takes = f"; it takes {', '.join(keys)}" * bool(keys)
                raise self.error(f"<{self.tag}> has no attribute {key[:60]!r}{takes}")

    def text(self, key: str) -> str:
        if not (text := self.attributes.get(key, "").strip()):
            raise self.error(f"<{self.tag}> needs the attribute {key!r}")
        return text

    def number(self, key: str) -> float:
        if not _NUMBER.fullmatch(text := self.text(key)):
            hint = "; write it with a decimal point and no comma" * ("," in text)
            raise self.error(f"{key} must be a finite number, not {text[:60]!r}{hint}")
        if abs(number := float(text)) > 1e300:
            raise self.error(f"{key} is beyond the limit of 1e300")
        return number

    def whole(self, key: str) -> int:
        if not (number := self.number(key)).is_integer():
            raise self.error(f"{key} must be a whole number, not {number:g}")
        return int(number)

    def flag(self, key: str) -> bool:
        if (text := self.text(key)).lower() not in _FLAGS:
            raise self.error(f"{key} must be true or false, not {text[:60]!r}")
        return _FLAGS[text.lower()]

    def operands(self, *counts: int) -> list[Element]:
        """The children, of which there must be one of these numbers; or any number but 0."""
        if len(self.children) not in counts if counts else not self.children:
            wanted = " or ".join(map(str, counts)) or "1 or more"
            plural = "s" * (counts != (1,))
            raise self.error(f"<{self.tag}> takes {wanted} element{plural}, not {len(self.children)}")
        return self.children


def parse_xml(text: str, file: str) -> Element:
    """The root. Raises ModelError, with the line, unless the text is plain XML within the limits."""
    with in_bulk():
        return _Composer(text, file).root()


class _Composer:
    def __init__(self, text: str, file: str):
        self.file, self.count = file, 0
        self.namespace = ""  # the root's; the format has none, but some tools give it one
        self.text = text.lstrip()  # XML allows nothing before its declaration, but people paste it so
        self.lines_before = text.count("\n", 0, len(text) - len(self.text))
        self.open = [Element("", {}, [], [], file, 1)]
        self.parser = ElementTree.DefusedXMLParser(target=self)
        self.expat = self.parser.parser
        self.expat.StartDoctypeDeclHandler = self._declaration

    def root(self) -> Element:
        if not self.text:
            raise ModelError("the file is empty", file=self.file)
        try:
            self.parser.feed(self.text)
            self.parser.close()
        except ElementTree.ParseError as error:
            problem = expat.errors.messages.get(error.code, "undefined entity")
            hint, last = "", self.open[-1]
            if problem in ("mismatched tag", "no element found") and last.tag:
                hint = f"; <{last.tag}> on line {last.line} is not closed"
            line = error.position[0] + self.lines_before
            raise ModelError(f"this is not valid XML ({problem}){hint}", file=self.file, line=line) from None
        return self.open[0].children[0]

    def _error(self, cause: str, lines_back: int = 0) -> ModelError:
        line = self.expat.CurrentLineNumber + self.lines_before - lines_back
        return ModelError(cause, file=self.file, line=max(line, 1))

    def _declaration(self, _: str, system: str | None, public: str | None, has_subset: bool) -> None:
        if system or public or has_subset:
            raise self._error("a DTD, entities and external references are refused; remove the <!DOCTYPE>")

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.count += 1
        if self.count > MOST_ELEMENTS:
            raise self._error(f"the file is beyond the limit of {MOST_ELEMENTS:,} elements")
        if len(self.open) > DEEPEST_NESTING:
            raise self._error(f"the file is nested beyond the limit of {DEEPEST_NESTING} levels")
        if tag[0] == "{":
            if tag.startswith(_INCLUDE):
                raise self._error("XInclude is an external reference, and is refused; list all the files")
            space, _, name = tag.rpartition("}")
            if len(self.open) == 1:
                self.namespace = space
            tag = name if space == self.namespace else tag
        if len(self.open) == 1 and tag not in ROOTS:
            raise self._error(f"this is not an Open-PSA file: its root is <{tag[:60]}>, not <opsa-mef>")
        element = Element(
            tag, attributes, [], [], self.file, self.expat.CurrentLineNumber + self.lines_before
        )
        self.open[-1].children.append(element)
        self.open.append(element)

    def end(self, _: str) -> None:
        self.open.pop()

    def data(self, text: str) -> None:
        element = self.open[-1]
        if element.tag == "label":
            element.words.append(text)
        elif not text.isspace():
            cause = f"<{element.tag}> holds the text {text.strip()[:40]!r}; only a label has text"
            raise self._error(cause, lines_back=text.lstrip().count("\n"))
