"""Reaches a scheduler by its address."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ..._util.errors import PcfgemError, quote

if TYPE_CHECKING:
    from distributed import Client

    from ..base import Workers

_SECONDS = 5
_ADDRESS = re.compile(r"(?:(tcp|tls)://)?(?:[^\s:/]+|\[[\w:.%]+\]):([0-9]{1,5})")


@contextmanager
def connect(address: str) -> Iterator["Client"]:
    """The address is checked first, because a client that fails on one cannot close."""
    match = _ADDRESS.fullmatch(address)
    if not match or int(match[2]) > 65535:
        raise PcfgemError(f"{quote(address)} is no scheduler's address, such as tcp://host:8786")
    try:
        from distributed import Client, Security
    except ImportError:
        raise PcfgemError("--scheduler needs Dask: pip install distributed") from None
    if match[1] == "tls" and Security().get_connection_args("client")["ssl_context"] is None:
        raise PcfgemError("a tls:// address needs the certificates in Dask's configuration")

    # Dask logs tracebacks of the same failures that become our errors.
    for name in "distributed", "distributed.client":
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_SECONDS, set_as_default=False)
    except OSError:
        cause = f"no Dask scheduler answered at {quote(address)} within {_SECONDS} seconds"
        raise PcfgemError(cause) from None
    with client:
        yield client


def cluster_of(client: "Client | None") -> "Workers | None":
    if client is None:
        return None
    from .driver import Cluster

    return Cluster(client)
