"""Risk profiles and schedules of risks."""
