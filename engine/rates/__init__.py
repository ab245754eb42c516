"""From snapshots to transition counts, and from counts to rates that areas have lent each other."""
