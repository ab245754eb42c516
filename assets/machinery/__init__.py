"""How a stage is declared, planned, run and published. It knows no particular stage."""
