"""The products of `places`: forecasts and plans for a user's own list of points."""
