"""Every figure about a place, worked out once and with no words. The renderers only format them."""
