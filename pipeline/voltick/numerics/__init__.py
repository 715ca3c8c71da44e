"""Array arithmetic that the methods share."""
