"""The projection's stages, from the inputs to the report."""
