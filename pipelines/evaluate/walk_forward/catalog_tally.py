"""Collect the results of a backfill's catalogs, of which some may fail."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from ...core.config import catalog_name, load_config
from ...core.errors import HandOverError, InputError, ResourceError
from .result import BackfillOutput, CatalogResult


@dataclass
class CatalogTally:
    """The catalogs so far, each under a name of its own."""

    catalogs: int
    """How many there are in all. With several, each warning names its catalog."""
    results: list[CatalogResult] = field(default_factory=list)
    walks: dict[str, BackfillOutput] = field(default_factory=dict)
    """By the name of each catalog that did not fail."""
    warnings: list[str] = field(default_factory=list)

    def add(self, walked: BackfillOutput, warnings: list[str]) -> None:
        """Record a catalog that was walked through."""
        name = self._record(walked.result)
        self.walks[name] = walked
        prefix = f"{name}: " if self.catalogs > 1 else ""
        self.warnings += [prefix + warning for warning in warnings]

    def add_failure(self, result: CatalogResult) -> None:
        """Record the `failed_catalog`."""
        self._record(result)

    @property
    def failures(self) -> str:
        """A line for each catalog that failed, with its error."""
        return "\n".join(
            f"{result.name}: {result.error}" for result in self.results if result.error
        )

    def raise_if_all_failed(self) -> None:
        """The error is an `InputError` only if bad input was the cause for every catalog."""
        if not self.walks:
            all_bad_input = all(result.bad_input for result in self.results)
            kind = InputError if all_bad_input else ResourceError
            raise kind(self.failures)

    @property
    def first_config(self) -> Path:
        """The config of the first catalog that did not fail."""
        return next(iter(self.walks.values())).result.config

    def _record(self, result: CatalogResult) -> str:
        """Append the result, numbered if its name is taken. Return the name that it has."""
        if any(result.name == earlier.name for earlier in self.results):
            result = replace(result, name=f"{result.name} ({len(self.results) + 1})")
        self.results.append(result)
        return result.name


def failed_catalog(config_file: Path, error: Exception) -> CatalogResult:
    """Make the result of a catalog whose backfill raised `error`."""
    try:
        name = load_config(config_file).catalog
    except InputError:
        name = catalog_name(config_file)
    is_for_the_user = isinstance(error, (InputError, HandOverError, ResourceError))
    return CatalogResult(
        name=name,
        config=config_file,
        error=str(error) if is_for_the_user else f"{type(error).__name__}: {error}",
        bad_input=isinstance(error, InputError),
    )
