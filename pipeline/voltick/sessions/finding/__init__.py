"""Finding an asset's market, its stamps' clock and its bars' stamped end from its rows."""
