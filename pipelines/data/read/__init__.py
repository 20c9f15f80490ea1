"""Read files, URLs and queries into tables whose cells can be traced to their rows.

A source's path is resolved to files, which are parsed by their format into a `Sheet` of cells.
`SourceTable` matches the sheet's columns to our fields, and settles what holds for all its rows.
Each `Block` of rows then parses and checks its own values.
"""
