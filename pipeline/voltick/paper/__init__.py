"""From a lake to a paper: its tables, a comparison of two lakes, and a replication package."""
