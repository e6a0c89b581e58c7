"""What house surveys show, and the work that they call for. Nothing here is modelled."""
