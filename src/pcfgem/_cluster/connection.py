"""Reaches a scheduler by its address."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from .._errors import PcfgemError, quote

if TYPE_CHECKING:
    from distributed import Client

_SECONDS = 5


@contextmanager
def connect(address: str) -> Iterator["Client"]:
    try:
        from distributed import Client
    except ImportError:
        raise PcfgemError("--scheduler needs Dask; install pcfgem with its extra [dask]") from None
    try:
        client = Client(address, timeout=_SECONDS, set_as_default=False)
    except OSError:
        cause = f"no Dask scheduler answered at {quote(address)} within {_SECONDS} seconds"
        raise PcfgemError(cause) from None
    except (ValueError, TypeError, RuntimeError) as error:
        cause = f"cannot connect to {quote(address)}: {error}; an address is like tcp://host:8786"
        raise PcfgemError(cause) from None
    with client:
        yield client
