"""The companion models' inputs."""
