"""The old home of a generator, until the tests import it from the new one."""

from generators.priced_retailer import write_priced_retailer

__all__ = ["write_priced_retailer"]
