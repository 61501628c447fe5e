"""From a job to a finished store, and back to its tables.

`admission` decides whether a job may go into a store, and `runner` takes it there. The client
changes the root in `transitions`, and leads `passes` over the paths, whose `tasks` run on workers.
`reader`, `scanning` and `verification` only read.
"""
