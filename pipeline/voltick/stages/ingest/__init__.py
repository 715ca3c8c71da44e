"""Source files to raw ticks and imported daily rows."""
