"""What a kind of job must provide, and how jobs are loaded and their figures read."""
