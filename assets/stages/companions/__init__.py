"""The companion models' stages."""
