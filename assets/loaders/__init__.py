"""The engine's objects, rebuilt from stored tables and settings. These are no stages."""
