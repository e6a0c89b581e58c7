"""Clients of the weather providers."""
