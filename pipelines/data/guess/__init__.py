"""Guess a first config from a folder of exports, for `backstock init`."""
