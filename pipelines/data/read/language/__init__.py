"""What headings, statuses and labels mean, in the languages that we know."""
