"""Slow and fast components of a noisy daily series, and the test of equal persistence."""
