"""`python -m desim_rel` is the `desim-rel` command."""

from desim_rel.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
