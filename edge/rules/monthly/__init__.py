"""The monthly standards and performance tests, in exact arithmetic."""
