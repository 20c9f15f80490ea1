"""Made-up retailers and scenarios whose truth is known, and ways to run Backstock on them."""
