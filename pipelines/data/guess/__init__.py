"""A first config, guessed from a folder of exports."""
