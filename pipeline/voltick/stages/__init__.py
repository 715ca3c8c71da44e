"""The stages, a folder each, and the refresh that orders them."""
