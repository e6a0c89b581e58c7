"""Compare the models with published results and field records, and measure their sensitivity."""
