"""Decide what the bulletin says, as a document that can be written in any format."""
