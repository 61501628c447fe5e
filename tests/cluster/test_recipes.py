"""The recipes that cannot run here are checked for form."""

import importlib.util
import logging
import os
import shutil
import subprocess
import sys
import tomllib

import pytest
import yaml
from dask.utils import parse_bytes
from distributed.cli import dask_scheduler, dask_worker
from distributed.worker_memory import parse_memory_limit

from tests.support import JOBS, ROOT, require


def test_kubernetes_commands_are_ones_that_dask_takes():
    service, *deployments = yaml.safe_load_all((ROOT / "cluster/kubernetes.yaml").read_text())
    assert service["spec"]["type"] == "ClusterIP"
    for deployment, program in zip(deployments, (dask_scheduler, dask_worker), strict=True):
        pod = deployment["spec"]["template"]
        assert pod["metadata"]["labels"] == deployment["spec"]["selector"]["matchLabels"]
        flags = {word.partition("=")[0] for word in pod["spec"]["containers"][0]["command"] if word.startswith("--")}
        assert {"--tls-ca-file"} < flags <= {flag for p in program.main.params for flag in p.opts + p.secondary_opts}


def test_the_container_file_copies_what_exists():
    lines = [line.split() for line in (ROOT / "cluster/Containerfile").read_text().splitlines()]
    copied = [name for words in lines if words[0] == "COPY" for name in words[1:-1]]
    assert len(copied) == 4
    assert all((ROOT / name).exists() for name in copied)
    assert all((JOBS / f"{name}.toml").exists() for name in ("motor", "swiss-1990", "book"))


def test_slurm_script_asks_for_tls_workers(tmp_path, monkeypatch):
    specification = importlib.util.spec_from_file_location("slurm", ROOT / "cluster/slurm.py")
    specification.loader.exec_module(slurm := importlib.util.module_from_spec(specification))
    monkeypatch.chdir(tmp_path)
    with slurm.cluster_for(slurm.parser().parse_args(["job.toml", "store", "--cores", "8"])) as cluster:
        script = cluster.job_script()
        assert cluster.scheduler.worker_ttl == 60
    assert "#SBATCH --cpus-per-task=8" in script
    assert f"{sys.executable} -m distributed.cli.dask_worker tls://127.0.0.1" in script


def test_hosts_prints_its_usage_with_any_sed(tmp_path):
    require("sed", "--posix", "--version")
    (shim := tmp_path / "sed").write_text(f'#!/bin/sh\nexec {shutil.which("sed")} --posix "$@"\n')
    shim.chmod(0o700)
    environment = os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run([ROOT / "cluster/hosts.sh"], env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n"), "#" in done.stderr) == (2, 10, False)


def test_the_jobqueue_extra_has_what_throwaway_certificates_need():
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    assert "security=True" in (ROOT / "cluster/slurm.py").read_text()
    assert any(line.startswith("cryptography") for line in extras["jobqueue"])


def test_a_kubernetes_worker_gets_its_pods_memory_on_a_large_node(monkeypatch):
    *_, workers = yaml.safe_load_all((ROOT / "cluster/kubernetes.yaml").read_text())
    (container,) = workers["spec"]["template"]["spec"]["containers"]
    options = dict(word.split("=") for word in container["command"] if "=" in word)
    pod = parse_bytes(container["resources"]["limits"]["memory"])
    monkeypatch.setattr("distributed.system.MEMORY_LIMIT", pod)
    asked = options.get("--memory-limit", "auto")
    assert parse_memory_limit(asked, int(options["--nthreads"]), total_cores=64, logger=logging.getLogger()) == pod


@pytest.mark.parametrize(("refused", "works"), [("req*-CA*", True), ("x509*", False)], ids=["before 3", "broken"])
def test_certificates_come_from_an_older_openssl_or_it_says_why(tmp_path, refused, works):
    require("openssl", "version")
    refusal = f'case "$*" in {refused}) echo unknown option >&2; exit 1;; esac'
    (shim := tmp_path / "openssl").write_text(f'#!/bin/sh\n{refusal}\nexec {shutil.which("openssl")} "$@"\n')
    shim.chmod(0o700)
    folder, environment = tmp_path / "keys", os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run([ROOT / "cluster/certificates.sh", folder], env=environment, capture_output=True, text=True)
    if works:
        assert sorted(os.listdir(folder)) == ["ca.pem", "client.key", "client.pem", "cluster.key", "cluster.pem"]
        check = ["openssl", "verify", "-x509_strict", "-CAfile", "ca.pem", "client.pem", "cluster.pem"]
        subprocess.run(check, cwd=folder, check=True)
    else:
        assert (done.returncode, os.listdir(folder)) == (1, [])
        assert "unknown option" in done.stderr
