"""Draw maps and charts with Matplotlib."""
