"""The pipeline, its steps, and the Prefect flows around it."""
