"""A connection to a Dask scheduler that never hangs.

Most of Dask's calls wait for ever on a peer that is stopped or cut off. So each is made on a thread
that can be abandoned. A call to the scheduler has a time limit. A call to the workers is awaited
only while a regular census finds them there and answering.
"""

import asyncio
import concurrent.futures
import contextlib
import functools
import logging
import threading
import time
import warnings
from collections.abc import Callable
from typing import Any

from ...errors import Place, RunError, quote
from .mismatch import REINSTALL, Mismatch
from .scheduler import Scheduler, address_and_security
from .threads import POLL_SECONDS

CONNECT_SECONDS = 10.0
"""For an answer from the scheduler, which has next to nothing to compute."""
FIRST_CENSUS_SECONDS = 60.0
"""The first census makes the scheduler import truncmil, perhaps from a slow shared disk."""
WORKER_SECONDS = 20.0
"""That a cluster may be without workers, as it is while they start or restart."""
SILENT_SECONDS = 60.0
"""That a worker may be silent: past the 30 s in which Dask drops one whose machine has gone."""
_CENSUS_SECONDS = 1.0
"""Between censuses, which is short beside all those limits."""
_LOST_CLOSE_SECONDS = 1.0
"""For closing the client of a scheduler that is known not to answer."""

_GIVE_CERTIFICATES = (
    "Set ca-file, client.cert and client.key under distributed.comm.tls in Dask's configuration. "
    "From Python, you can pass the cluster or a client as `scheduler` instead."
)


def in_background(call: Callable[[], Any]) -> "concurrent.futures.Future[Any]":
    """Make the call on a daemon thread. Unlike an executor's, it cannot hold up the exit."""
    future: concurrent.futures.Future[Any] = concurrent.futures.Future()

    def run() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name="truncmil-cluster", daemon=True).start()
    return future


class Connection:
    """Dask's client for a scheduler that has at least one worker. Raises RunError for any other."""

    def __init__(self, scheduler: Scheduler) -> None:
        try:
            import distributed
        except ImportError:
            remedy = 'From the folder of truncmil, run `pip install ".[cluster]"`.'
            raise Place("--scheduler").error("Dask is not installed", remedy) from None
        self.address, self._security = address_and_security(distributed, scheduler)
        self.mismatch = Mismatch(distributed.versions.get_versions())
        self.threads = 0
        """Of all the workers, at the last census that found any."""
        self._last_census: float | None = None
        self._last_had_workers = time.monotonic()
        self._answering = False
        # Dask's own logs and warnings would bury the one message that says what to do.
        self._closing = contextlib.ExitStack()
        self._closing.enter_context(distributed.utils.silence_logging_cmgr(logging.CRITICAL + 1))
        warning = distributed.versions.VersionMismatchWarning
        self._closing.enter_context(warnings.catch_warnings(action="ignore", category=warning))
        try:
            self._check_address(distributed)
            self._connect(distributed, self._credentials())
            self.take_census()
            while not self.threads:
                time.sleep(POLL_SECONDS)
                self.take_census()
        except BaseException:
            self.close()
            raise

    def _check_address(self, distributed: Any) -> None:
        try:
            if not self.address.strip():
                raise ValueError("it is empty")
            distributed.comm.get_address_host(self.address)
        except (ValueError, TypeError) as error:
            cause = f"{quote(self.address)} is not a scheduler's address: {error}"
            raise Place("--scheduler").error(cause, "Write it as tcp://HOST:PORT.") from None

    def _credentials(self) -> dict[str, Any]:
        """Dask's arguments for a connection, which hold the certificates if it is by TLS."""
        try:
            arguments: dict[str, Any] = self._security.get_connection_args("client")
        except OSError as error:
            cause = f"Dask's TLS certificates cannot be read: {error}"
            raise Place("--scheduler").error(cause, _GIVE_CERTIFICATES) from None
        if self.address.startswith("tls://") and not arguments.get("ssl_context"):
            cause = "a tls:// address needs certificates, but Dask has been given none"
            raise Place("--scheduler").error(cause, _GIVE_CERTIFICATES)
        return arguments

    def _connect(self, distributed: Any, credentials: dict[str, Any]) -> None:
        """Ask for the scheduler's versions first, so that a failure to connect can name them."""
        try:
            asking = in_background(
                lambda: asyncio.run(_scheduler_versions(self.address, credentials))
            )
            self.mismatch.compare("the scheduler", asking.result(CONNECT_SECONDS))
            # In two steps, since a client that fails to connect must be closed too.
            self.client = client = distributed.Client.__new__(distributed.Client)
            self._closing.callback(self._disconnect)
            options = {
                "timeout": CONNECT_SECONDS,
                "set_as_default": False,
                "security": self._security,
            }
            in_background(lambda: client.__init__(self.address, **options)).result(CONNECT_SECONDS)
        except Exception as error:
            cause = f"no Dask scheduler answered at {self.address} within {CONNECT_SECONDS:g} s"
            if not isinstance(error, OSError):
                cause = f"what answers at {self.address} is no Dask scheduler that works with ours"
            remedy = "Start one with `dask scheduler`, or leave out --scheduler."
            if self.address.startswith("tls://"):
                remedy = (
                    f"If one is running, it may not accept our certificates. {_GIVE_CERTIFICATES}"
                )
            raise self.failure(f"{cause}. {remedy}") from None
        self._answering = True

    def failure(self, message: str) -> RunError:
        """An error with this message, which also names any difference of versions."""
        return self.mismatch.failure(message)

    def lost(self) -> RunError:
        """Note that the scheduler has stopped answering, and give the error that says so."""
        self._answering = False
        return self.failure(
            f"lost the scheduler at {self.address}. Restart it, and run this again."
        )

    def ask(self, call: Callable[[], Any], seconds: float | None = None) -> Any:
        """The result of a call that needs only the scheduler, within CONNECT_SECONDS by default."""
        if self.client.status != "running":
            raise self.lost()
        try:
            return in_background(call).result(seconds or CONNECT_SECONDS)
        except (OSError, concurrent.futures.CancelledError):  # a timeout is an OSError
            raise self.lost() from None
        except Exception as error:
            cause = f"the scheduler has another version of truncmil, or none ({error!r})"
            raise self.failure(f"{cause}. {REINSTALL}") from None

    def take_census(self) -> None:
        """Count the cluster's threads, and give up on a cluster that stays empty or falls silent.

        It may be called at any rate, and does nothing if the last census is recent.
        """
        if self._last_census is None:
            seconds = FIRST_CENSUS_SECONDS
        elif time.monotonic() - self._last_census >= _CENSUS_SECONDS:
            seconds = CONNECT_SECONDS
        else:
            return
        workers = self.ask(lambda: self.client.run_on_scheduler(_census), seconds)
        self._last_census = now = time.monotonic()
        for address, worker in workers.items():
            self.mismatch.compare(f"the worker at {address}", worker["versions"])
            if worker["silent_seconds"] > SILENT_SECONDS:
                raise self.failure(
                    f"the worker at {address} has been silent for {SILENT_SECONDS:g} s. "
                    "End or restart it, and run this again."
                )
        threads = sum(worker["threads"] for worker in workers.values())
        if threads:
            self.threads, self._last_had_workers = threads, now
        elif now - self._last_had_workers > WORKER_SECONDS:
            raise self.failure(
                f"the scheduler at {self.address} has had no workers for {WORKER_SECONDS:g} s. "
                f'Start some with `dask worker "{self.address}"`, and run this again. '
                "Workers with another version of Dask may fail to join."
            )

    def _disconnect(self) -> None:
        seconds = CONNECT_SECONDS if self._answering else _LOST_CLOSE_SECONDS
        with contextlib.suppress(Exception):
            in_background(functools.partial(self.client.close, timeout=seconds)).result(2 * seconds)
        self.client.status = "closed"  # or Dask would wait again as the interpreter exits

    def close(self) -> None:
        self._closing.close()


def _census(dask_scheduler: Any) -> dict[str, dict[str, Any]]:
    """What the scheduler knows of each worker. It runs there, and answers in plain values."""
    from distributed.metrics import time

    return {
        address: {
            "threads": worker.nthreads if worker in dask_scheduler.running else 0,  # 0 if paused
            "silent_seconds": time() - worker.last_seen,
            "versions": worker.versions,
        }
        for address, worker in dask_scheduler.workers.items()
    }


async def _scheduler_versions(address: str, credentials: dict[str, Any]) -> Any:
    """The scheduler's versions, by Dask's plainest request, which is answered whatever they are."""
    from distributed import rpc

    async with rpc(address, timeout=CONNECT_SECONDS, connection_args=credentials) as scheduler:
        return await scheduler.versions()
