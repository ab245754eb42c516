"""Definitions, jobs, schedules, sensors, the command line and the Python entry point."""
