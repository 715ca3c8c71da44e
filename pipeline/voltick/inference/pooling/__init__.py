"""Persistence across many assets: pooled, common and own."""
