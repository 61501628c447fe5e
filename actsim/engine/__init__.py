"""Stores, clusters and runs. The only package that imports Dask or Zarr; it knows no kind of job.

It has three layers, and each imports only from those before it:

- `store`: the files of a store, and the order of writes that keeps them sound;
- `cluster`: starting or joining a Dask cluster, and feeding it tasks;
- `run`: the steps from a job to a finished store, and back to its tables.
"""
