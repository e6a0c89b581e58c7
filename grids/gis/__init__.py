"""Files for GIS analysts."""
