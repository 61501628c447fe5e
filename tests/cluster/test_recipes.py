"""The recipes that cannot run here are checked for form."""

import importlib.util
import sys

import yaml
from distributed.cli import dask_scheduler, dask_worker

from tests.support import JOBS, ROOT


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
    assert "#SBATCH --cpus-per-task=8" in script
    assert f"{sys.executable} -m distributed.cli.dask_worker tls://127.0.0.1" in script
