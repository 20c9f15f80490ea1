"""A folder of exports to a first config."""
