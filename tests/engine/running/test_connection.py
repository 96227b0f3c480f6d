"""Dask's own objects, TLS and killed workers, on a cluster of threads on the loopback interface."""

import shutil
import subprocess
from types import SimpleNamespace

import dask
import distributed
import pytest

import truncmil_cli as tm
from tests.studies import SMALL
from truncmil_cli.engine.running.cluster import RemoteTask
from truncmil_cli.errors import RunError


def local_cluster(**more):
    return distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        **more,
    )


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the certificate")
def test_a_tls_cluster_by_its_object_its_client_and_its_address(tmp_path):
    cert, key = str(tmp_path / "cert.pem"), str(tmp_path / "key.pem")
    request = ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=test"]
    subprocess.run(["openssl", *request, "-keyout", key, "-out", cert], check=True)
    roles = {role: {"cert": cert, "key": key} for role in ("client", "scheduler", "worker")}
    configured = {f"distributed.comm.tls.{role}": files for role, files in roles.items()}
    configured["distributed.comm.tls.ca-file"] = cert
    with dask.config.set(configured):
        security = distributed.Security(require_encryption=True)
    expected = tm.run(SMALL).errors
    with local_cluster(protocol="tls://", security=security) as cluster:
        assert tm.run(SMALL, scheduler=cluster).errors == expected
        with distributed.Client(cluster, set_as_default=False) as client:
            assert tm.run(SMALL, scheduler=client).errors == expected
            assert client.submit(abs, -1).result() == 1
        with pytest.raises(tm.InputError, match="running Dask cluster or client"):
            tm.run(SMALL, scheduler=client)
        with pytest.raises(tm.InputError, match="needs certificates"):
            tm.run(SMALL, scheduler=cluster.scheduler_address)
        with dask.config.set(configured):
            assert tm.run(SMALL, scheduler=cluster.scheduler_address).errors == expected


def test_a_scheduler_of_another_type_is_refused():
    with pytest.raises(tm.InputError, match="this int is no address"):
        tm.run(SMALL, scheduler=8786)


def test_a_task_that_outlives_its_workers_is_not_blamed_on_versions():
    def result():
        raise distributed.KilledWorker("task", SimpleNamespace(address="the last"), 3)

    connection = SimpleNamespace(take_census=lambda: None, failure=RunError)
    with pytest.raises(RunError, match=r"4 workers died.*allowed-failures") as caught:
        RemoteTask(connection, result, seconds=60).result()
    assert "Install" not in str(caught.value)
