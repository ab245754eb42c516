"""The project file and its keys."""
