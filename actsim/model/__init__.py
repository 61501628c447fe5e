"""What a kind of job must provide, and the tables of losses that kinds share."""
