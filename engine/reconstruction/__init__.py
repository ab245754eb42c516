"""The years between two censuses (Laurini)."""
