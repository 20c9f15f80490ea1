"""Parse dates, times, durations and numbers, as people and systems write them."""
