"""Files, URLs and queries, read into tables whose cells can be traced to their rows."""
