"""Limits that the whole catalog shares (Madeka et al., appendix 11), laid over any policy."""
