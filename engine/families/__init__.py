"""Family sizes and the housing programme (Bahloul)."""
