"""The kinds of job. Each package registers itself when it is first named."""
