"""Covariances of a basket: of one day, as whole matrices, and forecast."""
