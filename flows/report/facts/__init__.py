"""Calculate every number about a place, once and with no words. The reports only format them."""
