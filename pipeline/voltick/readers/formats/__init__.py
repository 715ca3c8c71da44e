"""One module a layout. Each has ``detect(source)``, which gives a recognised source or None."""
