"""Every snippet of the README and of docs/ runs, and every link between them leads somewhere."""

import re
import shlex
import shutil
import textwrap
from pathlib import Path

import pytest
from model_texts import EXAMPLES, ROOT

from desim_rel.cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def run_shell(block, capsys):
    """Run the `desim-rel` lines. One may end in `> file`, or in a pipe, which is left out."""
    for line in block.replace("\\\n", " ").splitlines():
        if not re.match(r"(\.venv/bin/)?desim-rel ", line):
            continue
        words = shlex.split(line, comments=True)[1:]
        assert not any(word.startswith("--scheduler") for word in words), f"put this in a text block: {line}"
        end = next((index for index, word in enumerate(words) if word in (">", "|")), len(words))
        capsys.readouterr()
        status = main(words[:end])
        printed = capsys.readouterr()
        assert status == 0, f"{line}\n{printed.err}"
        if words[end : end + 1] == [">"]:
            Path(words[end + 1]).write_text(printed.out, encoding="utf-8")


@each_page
def test_snippets_run(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for match in BLOCK.finditer(text):
        language, block = match[1], textwrap.dedent(match[2])
        if language == "python":
            lines_before = "\n" * text.count(
                "\n", 0, match.start(2)
            )  # so that a traceback shows the page's line
            exec(compile(lines_before + block, str(page), "exec"), namespace)
        elif language == "sh":
            run_shell(block, capsys)
        elif language == "yaml" and (name := re.match(r"# (\S+\.yaml)\n", block)):
            Path(name[1]).write_text(block, encoding="utf-8")


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(page):
    broken = []
    for path, anchor in re.findall(r"\]\(([^):#]*)(?:#([^)]*))?\)", re.sub(r"`[^`]*`", "", prose(page))):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{path}#{anchor}")
    assert broken == []
