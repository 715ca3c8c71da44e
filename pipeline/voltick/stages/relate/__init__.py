"""Baskets: their covariances day by day, what their whole history gives, and their pooling."""
