"""What files and notebooks share: the spellings of dates, the names of columns, and containers."""
