"""What follows from a projected population: households, measures, and figures fit to publish."""
