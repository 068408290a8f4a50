"""Discrete-event simulation of highly dependable repairable systems.

The public names are listed in `__init__.pyi` and imported on first use, so that `--help` answers at once.
"""

import importlib

import lazy_loader

from desim_rel import rendering

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

# Every way to a result passes through this file, unpickling included. An import statement would bring all of
# `display` into the key of the compiled code's cache.
rendering.register_renderer(
    lambda thing: importlib.import_module("desim_rel.display.pages").for_notebook(thing)
)
