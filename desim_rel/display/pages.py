"""HTML from the templates beside this file. Whatever is put into one is escaped."""

from __future__ import annotations

import functools

import jinja2
from markupsafe import Markup

from desim_rel.display.sheets import sheet_of
from desim_rel.display.text import escape_controls
from desim_rel.files.findings import Showable


def _readable(value: object) -> object:
    return escape_controls(value) if isinstance(value, str) and not isinstance(value, Markup) else value


@functools.cache
def template(name: str) -> jinja2.Template:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("desim_rel.display"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_readable,
        trim_blocks=True,
        lstrip_blocks=True,
    ).get_template(name)


def for_notebook(thing: Showable) -> str:
    """The HTML by which a result, a study or a trace shows itself in a notebook."""
    return template("notebook.html").render(sheet=sheet_of(thing))
