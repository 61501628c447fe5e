"""Stores on a real S3-protocol server: on loopback, and across network namespaces over TLS."""

import os
import subprocess
import sys
import uuid
from pathlib import Path

import pandas as pd
import pytest
from distributed import Client

import actsim
from actsim import ActsimError
from actsim.engine.store.locations import storage_at
from tests.support import (
    ACTSIM,
    KINDS,
    ROOT,
    S3_SERVER,
    SLOW,
    assert_same_tables,
    command,
    contracts,
    require,
    wait_until,
    write_job,
)


def test_run_extend_verify_and_repair(s3, run, client):
    options = {"endpoint_url": s3.endpoint_url, "key": "given-key-id", "secret": "given-secret"}
    job = KINDS["contracts"] | {"store": {"chunk": 1000}}
    run(job, "s3://bucket/motor", paths=2500, storage_options=options)
    found, local = run(job, "s3://bucket/motor", storage_options=options), run(job)
    assert (found.work["reused"], found.inputs["store"]["compression"]) == (2, "zstd")
    assert_same_tables(found, local)
    assert found.paths.equals(local.paths)

    s3.rm("bucket/motor/paths/loss/c/3")
    said = command("verify", "s3://bucket/motor", "--endpoint", s3.endpoint_url, code=1)
    assert "paths/loss/c/3  missing" in said.stdout
    actsim.verify(found, repair=True, client=client)
    assert actsim.verify(found, client=client).table("problems").empty
    everything = b"".join(s3.cat("bucket/motor", recursive=True, on_error="omit").values()) + said.stderr.encode()
    assert not any(word in everything for word in (b"secret", b"key-id"))


def test_what_cannot_be_used_is_refused_without_its_password(s3, run):
    s3.pipe("bucket/photos/cat.jpg", b"cat")
    for store, message in [
        ("s3://bucket/photos", "not an actsim store"),
        ("s3://no-such-bucket/store", "bucket does not exist"),
        ("nonsense://user:hunter2@host/store?token=hunter2", "nonsense://host/store"),
    ]:
        with pytest.raises(ActsimError, match=message) as caught:
            run(contracts(), store, storage_options={"endpoint_url": s3.endpoint_url}, overwrite=True)
        assert "hunter2" not in str(caught.value)


def test_a_server_may_reject_an_exclusive_create(s3, run, client, tmp_path):
    options = {"endpoint_url": s3.endpoint_url}
    for number, status in enumerate(["501 NotImplemented", "400 InvalidArgument"]):
        (tmp_path / "unconditional").write_text(status)
        storage = storage_at(f"s3://bucket/{number}", options)
        assert [storage.create("lease", b"a"), storage.create("lease", b"b"), storage.read("lease")] == [
            True,
            False,
            b"a",
        ]
    found = run(contracts(2000), "s3://bucket/store", storage_options=options)
    assert actsim.verify(found, client=client).table("problems").empty


@pytest.fixture
def network():
    """Four namespaces on one bridge with no way out. Host n is 10.77.0.n, and host 1 holds the bridge."""
    prefix = f"actsim-{uuid.uuid4().hex[:6]}-10.77.0."
    require("ip", "netns", "add", f"{prefix}1")

    def ip(host, words):
        subprocess.run(["ip", "-n", f"{prefix}{host}", *words.split()], check=True)

    try:
        for words in ("link add hub type bridge", "addr add 10.77.0.1/24 dev hub", "link set hub up", "link set lo up"):
            ip(1, words)
        for n in (2, 3, 4):
            subprocess.run(["ip", "netns", "add", f"{prefix}{n}"], check=True)
            ip(1, f"link add port{n} type veth peer name eth0 netns {prefix}{n}")
            ip(1, f"link set port{n} master hub up")
            for words in (f"addr add 10.77.0.{n}/24 dev eth0", "link set eth0 up", "link set lo up"):
                ip(n, words)
        yield prefix, ip
    finally:
        for n in (1, 2, 3, 4):
            inside = subprocess.run(["ip", "netns", "pids", f"{prefix}{n}"], capture_output=True, text=True)
            subprocess.run(["kill", "-9", *inside.stdout.split()], capture_output=True)  # all started by this test
            subprocess.run(["ip", "netns", "delete", f"{prefix}{n}"], capture_output=True)


def test_a_worker_is_cut_off_from_a_tls_cluster(network, spawn, tmp_path, undisturbed):
    (prefix, ip), endpoint, keys = network, "http://10.77.0.1:9000", tmp_path / "certificates"
    on_hub = ("ip", "netns", "exec", f"{prefix}1")
    server_log = tmp_path / "s3.log"
    (tmp_path / "gate").touch()
    spawn(*on_hub, *S3_SERVER, "10.77.0.1", 9000, tmp_path, stderr=server_log.open("w"))
    wait_until(lambda: "Running on" in server_log.read_text())
    bucket = f"import s3fs; s3fs.S3FileSystem(endpoint_url='{endpoint}').mkdir('bucket')"
    subprocess.run([*on_hub, sys.executable, "-c", bucket], check=True)

    (ssh := tmp_path / "ssh").write_text(
        f'#!/bin/sh\nexec ip netns exec "{prefix}$(echo $1 | cut -d. -f4)" sh -c "$2"\n'
    )
    ssh.chmod(0o700)
    settings = {"REMOTE": ssh, "DASK": Path(sys.executable).with_name("dask"), "STATE": tmp_path / "state"}
    settings = os.environ | settings | {"PROCESSES": "1", "THREADS": "1", "WORKER_TTL": "8s"}
    hosts = (keys, "10.77.0.2", "10.77.0.3", "10.77.0.4")
    subprocess.run([ROOT / "cluster/certificates.sh", keys], check=True, capture_output=True)
    advice = subprocess.check_output([ROOT / "cluster/hosts.sh", "start", *hosts], env=settings, text=True)

    store = ("s3://bucket/store", "--endpoint", endpoint)
    arguments = ("run", write_job(tmp_path, SLOW), "--store", *store, *advice.split()[3:])
    client = spawn(*on_hub, *ACTSIM, *arguments, stderr=subprocess.PIPE)

    def wrote_paths(host):
        return f"{host} PUT /bucket/store/paths" in (tmp_path / "requests").read_text()

    wait_until(lambda: (wrote_paths("10.77.0.3") and wrote_paths("10.77.0.4")) or client.poll() is not None)
    ip(1, "link set port4 down")
    (tmp_path / "gate").unlink()
    assert client.wait(200) == 0, client.stderr.read()

    fetch = f"import s3fs; s3fs.S3FileSystem(endpoint_url='{endpoint}').get('bucket/store', 'copy', recursive=True)"
    subprocess.run([*on_hub, sys.executable, "-c", fetch], check=True, cwd=tmp_path)
    assert_same_tables(actsim.open(tmp_path / "copy"), undisturbed)
    assert actsim.open(tmp_path / "copy").paths.equals(undisturbed.paths)
    subprocess.run([ROOT / "cluster/hosts.sh", "stop", *hosts], env=settings, check=True)
    assert not list((tmp_path / "state").glob("*.pid"))


def test_workers_do_not_write_one_key_at_once(s3, remote, tmp_path):
    """Google Cloud Storage takes one write a second to a key."""
    for _ in range(3):
        remote.worker()
    with Client(remote.address, set_as_default=False) as client:
        client.wait_for_workers(3)
        actsim.run(contracts(), "s3://bucket/store", client=client, storage_options={"endpoint_url": s3.endpoint_url})
    writes = pd.read_csv(tmp_path / "requests", sep=" ", names=["time", "host", "method", "key"]).query(
        "method == 'PUT'"
    )
    beats = writes[writes["key"].str.endswith("heartbeat")]
    assert beats["time"].diff().fillna(2).min() > 1
    assert writes.loc[writes["key"].str.contains("/probes/"), "key"].nunique() == 3
    assert not s3.exists("bucket/store/records/probes")
