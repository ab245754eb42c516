"""The graph's stages. Each loads, calls the engine and returns its tables. Only the asset keys are public."""
