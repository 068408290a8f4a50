"""A Dask cluster as an executor."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from desim_rel.cli import terminal
from desim_rel.errors import OptionError

CONNECT_SECONDS = 10.0


@contextmanager
def cluster_executor(address: str) -> Iterator[Executor]:
    """Raises OptionError if Dask is not installed or no scheduler answers at the address."""
    if not address.strip():  # Dask would start a cluster of its own
        raise OptionError("--scheduler takes the address that `dask scheduler` prints")
    try:
        import distributed
    except ImportError:
        raise OptionError('--scheduler needs Dask: pip install "desim-rel[cluster]"') from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError:
        raise OptionError(
            f"no Dask scheduler answers at {address}; give the address that `dask scheduler` prints"
        ) from None
    except (ValueError, RuntimeError, TypeError) as error:
        raise OptionError(f"{address!r} is no usable scheduler address: {error}") from None
    with client:
        if not client.nthreads():
            terminal.tell(f"the cluster has no worker yet; waiting for one (`dask worker {address}`)")
        yield client.get_executor(pure=False)
