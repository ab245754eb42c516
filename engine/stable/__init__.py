"""The multiregional stable population (Dionne)."""
