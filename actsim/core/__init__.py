"""What every part shares: arrays, validated sections, results and number formats."""
