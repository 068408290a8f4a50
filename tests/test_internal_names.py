"""One word, one meaning: a public class's name stands for nothing else in the package."""

import ast
from pathlib import Path

import desim_rel as dr

PACKAGE = Path(dr.__file__).parent


def test_no_internal_class_has_the_name_of_a_public_one():
    homes = {name: kind.__module__ for name in dr.__all__ if isinstance(kind := getattr(dr, name), type)}
    shadows = []
    for path in PACKAGE.rglob("*.py"):
        module = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ClassDef) and homes.get(node.name.lstrip("_"), module) != module:
                shadows.append(f"{module}.{node.name}")
    assert shadows == []
