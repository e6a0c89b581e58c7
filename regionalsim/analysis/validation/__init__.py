"""The models against published results and field records, and against their own uncertain numbers."""
