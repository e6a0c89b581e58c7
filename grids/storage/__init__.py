"""Folders on disk or object storage: locks, and publication that is never seen in part."""
