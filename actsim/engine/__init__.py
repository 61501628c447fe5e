"""Plans, stores and clusters. The only package that imports Dask or Zarr; it knows no kind of job."""
