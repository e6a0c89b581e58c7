"""`validate`: the evidence for and against the maps, as one page with figures."""
