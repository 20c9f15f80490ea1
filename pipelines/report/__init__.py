"""What a run hands to people and programs."""
