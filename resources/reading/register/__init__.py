"""A register of persons. Only counts leave this folder."""
