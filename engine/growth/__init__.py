"""Growth curves and their types (Chassé and Legay)."""
