"""Spreads, trade signs, price impact and volumes, from raw trades and quotes."""
