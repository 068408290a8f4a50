"""Discrete-event simulation of highly dependable repairable systems.

The public names are listed in `__init__.pyi` and imported on first use, so that `--help` answers at once.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
