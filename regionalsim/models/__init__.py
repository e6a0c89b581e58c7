"""What a model is, the registry of them, and a folder for each species."""
