"""Weather against what is usual for its place."""
