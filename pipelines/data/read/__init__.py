"""Read files, URLs and queries into tables whose cells can be traced to their rows.

A source's path is resolved to bytes, which are parsed by their format into a `Sheet` of cells.
`RawTable` matches the sheet's columns to our fields, and `Table` parses and checks their values.
"""
