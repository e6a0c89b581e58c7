"""An issue is the maps published for one date. This package holds its metadata and notes, and opens it."""
