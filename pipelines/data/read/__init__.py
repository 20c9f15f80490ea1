"""Read files, URLs and queries into tables whose cells can be traced to their rows.

`formats/` parses a source's files into a `Sheet` of cells. `RawTable` matches its columns to
our fields, with the help of `language/` and `presets/`. `SourceTable` keeps the `rows/` that hold
data, and settles what holds for all of them. Each `Block` of rows then parses its own `values/`.
"""
