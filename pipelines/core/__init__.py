"""What every stage shares: config, errors, the calendar, the time split, arrays and shards."""
