"""The ways in which a caller can name a Dask scheduler. Importing this does not import Dask."""

from typing import Any, Protocol, TypeAlias

from ...errors import Place


class _DaskCluster(Protocol):
    @property
    def scheduler_address(self) -> str: ...


class _DaskClient(Protocol):
    def scheduler_info(self) -> Any: ...


Scheduler: TypeAlias = str | _DaskCluster | _DaskClient
"""An address, or one of Dask's own objects. That is only read, and stays open for its owner."""


def address_and_security(distributed: Any, scheduler: Any) -> tuple[str, Any]:
    """Where the scheduler is, and Dask's `Security` for it: its own, or else the configured one."""
    if isinstance(scheduler, distributed.Client):
        address = scheduler.scheduler.address if scheduler.status == "running" else None
    else:
        address = getattr(scheduler, "scheduler_address", scheduler)
    if not isinstance(address, str):
        raise Place("--scheduler").error(
            f"this {type(scheduler).__name__} is no address, nor a running Dask cluster or client",
            'Give one of those, such as "tcp://HOST:PORT".',
        )
    security = getattr(scheduler, "security", None)
    return address, security or distributed.Security()
