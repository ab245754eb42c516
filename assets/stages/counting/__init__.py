"""The stage that counts transitions between snapshots."""
