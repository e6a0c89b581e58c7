"""The configuration: its keys, and reading its file."""
