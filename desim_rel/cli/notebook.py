"""A lesson's script as a Jupyter notebook."""

from __future__ import annotations

_KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}


def as_notebook(script: str) -> str:
    """The text of the .ipynb file for a script in the percent format. It depends on the script alone."""
    import jupytext

    notebook = jupytext.reads(script, fmt="py:percent")
    # Jupytext's notes on the layout and its random ids would make an untouched copy look changed.
    notebook.metadata = {"kernelspec": _KERNEL}
    for number, cell in enumerate(notebook.cells, 1):
        cell.id, cell.metadata = f"cell-{number}", {}
    return f"{jupytext.writes(notebook, fmt='ipynb')}\n"
