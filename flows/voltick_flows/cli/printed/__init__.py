"""Results as the terminal shows them, in the report's words and rows."""
