"""Run a job on a SLURM cluster, through dask-jobqueue.

The store must be on a shared file system, or on S3. The scheduler runs here, on the network
interface that you name, behind TLS with throwaway certificates.
"""

import argparse

from dask_jobqueue import SLURMCluster
from distributed import Client

import actsim


def parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job")
    parser.add_argument("store")
    parser.add_argument(
        "--interface", default="lo", help="one that the compute nodes reach, such as ib0"
    )
    parser.add_argument("--queue")
    parser.add_argument("--nodes", type=int, default=4)
    parser.add_argument("--cores", type=int, default=16, help="on each node")
    parser.add_argument("--walltime", default="01:00:00")
    parser.add_argument(
        "--worker-ttl", default="60s", help="how long a silent worker keeps its tasks"
    )
    return parser


def cluster_for(options: argparse.Namespace) -> SLURMCluster:
    return SLURMCluster(
        queue=options.queue,
        cores=options.cores,
        processes=max(options.cores // 4, 1),
        memory=f"{options.cores}GB",
        walltime=options.walltime,
        interface=options.interface,
        security=True,
        shared_temp_directory=".",
        scheduler_options={"dashboard_address": "127.0.0.1:0", "worker_ttl": options.worker_ttl},
    )


def main() -> None:
    options = parser().parse_args()
    with cluster_for(options) as cluster, Client(cluster) as client:
        cluster.scale(jobs=options.nodes)
        print(actsim.run(options.job, options.store, client=client, timeout=3600, progress=True))


if __name__ == "__main__":
    main()
