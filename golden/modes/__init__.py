"""The optional modes, a folder each. `table` lists them."""
