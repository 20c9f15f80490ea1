"""Neural policies: a module for each method, beside the parts that several methods share."""
