"""One module for each kind of input: its columns, and what must be true of it. Private."""
