"""From a job to a finished store, and back to its tables."""
