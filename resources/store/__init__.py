"""Results on disk: each stage's tables, the manifest that publishes them, and their views."""
