"""The benchmark. Nothing here runs with the tests."""
