"""Starting a cluster or joining one, and feeding it tasks.

A `Cluster` says where work runs, and owns what it starts. It lends each run a `Pool`, which sends
tasks down a `Link` to Dask's scheduler. A task finds its store by a `Ticket`.
"""
