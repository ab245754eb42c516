"""What Dagster's sensors decide at each tick."""
