"""Baskets: their covariances day by day, and then what their whole history gives."""
