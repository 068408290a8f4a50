"""The `desim-rel` command.

Each command is a function in a file of its own, listed in `app.COMMANDS`. It takes its options from `options`
and prints through `terminal` and `tables`. Nothing here imports numpy until a command runs, so that `--help`
answers at once.
"""

from desim_rel.cli.app import main

__all__ = ["main"]
