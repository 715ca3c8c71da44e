"""Raw ticks to clean ticks and daily measures."""
