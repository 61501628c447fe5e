"""A store's files, on a disk or in a bucket.

zarr.json                   the root: the job, and whether it is finished (`manifest`)
paths/<variable>/c/<chunk>  the simulated paths (`chunk_files`)
tables/, summaries/         copies for other programs to read (`publish`)
records/lease, heartbeat    who may write (`lease`)
records/<store id>/
    laws                    the law tables (`laws`)
    target                  the precision that was asked for (`target`)
    tasks/<task>            the checksums of a task's chunks (`records`)
    summaries/              what the passes have gathered
    results/<digest>        the tables, as actsim reads them (`saved`)
"""
