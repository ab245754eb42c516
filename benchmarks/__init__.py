"""Measurements of accuracy and speed, and the trial of a cluster. Run them with `make`."""
