"""Market files, as people save them."""
