"""The products of `history`, which sets the record's years side by side."""
