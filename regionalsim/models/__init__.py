"""The models: their base class, their registry, and a folder for each species."""
