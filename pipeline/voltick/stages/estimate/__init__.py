"""An asset's days to its results."""
