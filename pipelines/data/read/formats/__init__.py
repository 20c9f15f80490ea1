"""Parse a source's files, query or frame into a `Sheet` of cells."""
