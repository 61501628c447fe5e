"""The kinds of job. Each sub-package has a `spec` module whose JOB is its subclass of `Job`."""
