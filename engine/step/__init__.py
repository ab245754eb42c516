"""One step of the projection: survive, move, bear children, and meet the controls."""
