"""A retailer's files, read into a `History`."""
