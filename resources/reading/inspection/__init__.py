"""Looking at files that no project describes yet, to propose one. `proposal.py` puts the steps together."""
