"""The sources of loss. Each is a subclass of `RiskClass`, named for the key that chooses it."""
