"""Check a table block by block, with the errors and warnings that checking it whole would give.

Each block goes through the same checks in the same order, so a check is known by its number. Code
that runs on a block must therefore call `refuse` and `warn` whatever that block's rows hold.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NoReturn, Protocol, TypeVar

from ...core.errors import InputError

Result = TypeVar("Result")


@dataclass(frozen=True, kw_only=True)
class Refusal:
    """The cells that fail one check."""

    first: tuple[int, int]
    """The first one's column, among those that are checked, and its row's id."""
    fault: str
    """The place of the first, and what is wrong with it."""
    count: int
    cure: str
    error_type: Callable[[str], InputError] = InputError

    def joined(self, other: "Refusal") -> "Refusal":
        earlier = self if self.first <= other.first else other
        return replace(earlier, count=self.count + other.count)

    def error(self) -> InputError:
        others = self.count - 1
        remark = ""
        if others == 1:
            remark = " (1 more row like it)"
        elif others > 1:
            remark = f" ({others} more rows like it)"
        return self.error_type(f"{self.fault}{remark}.\n{self.cure}")


@dataclass
class _Tally:
    """The rows that one warning is about."""

    slot: int
    """Its place among the other warnings."""
    counted: str
    text: str = ""
    count: int = 0

    def __str__(self) -> str:
        return f"{self.text} ({self.count} {self.counted})."


class _FarEnough(Exception):
    """A block has passed the check that an earlier block failed, so it has nothing to add."""


class Checks:
    """One block's way through the checks. Without `tallies`, the block is the whole table."""

    def __init__(
        self, notes: list[str], tallies: list[_Tally] | None = None, last: int | None = None
    ) -> None:
        self.done = 0
        """The number of checks so far, with the one that has failed."""
        self.refusal: Refusal | None = None
        self._notes = notes
        self._tallies = tallies
        self._last = last
        self._warnings = 0

    def passed(self) -> None:
        self.done += 1
        if self.done == self._last:
            raise _FarEnough

    def failed(self, refusal: Refusal) -> NoReturn:
        self.done += 1
        self.refusal = refusal
        raise refusal.error()

    def warn(self, text: str, count: int, counted: str) -> None:
        """Count rows towards the next warning. `text` is about the first of them, if any."""
        tally = _Tally(len(self._notes), counted)
        if self._tallies is not None:
            if self._warnings == len(self._tallies):
                self._tallies.append(tally)
            tally = self._tallies[self._warnings]
            self._warnings += 1
        tally.text = tally.text or text
        tally.count += count
        if count and self._tallies is None:
            self._notes.append(str(tally))


class _HasChecks(Protocol):
    checks: Checks


Checked = TypeVar("Checked", bound=_HasChecks)


def in_turn(
    work: Callable[[Checked], Result], blocks: Iterable[Checked], notes: list[str]
) -> Iterator[Result]:
    """Yield `work` of each block, and then add one warning for each check that any gave rise to.

    After an error the other blocks are still checked that far: one may fail an earlier check, or
    have more rows that fail the same one.
    """
    tallies: list[_Tally] = []
    last = None
    error = None
    refusal = None
    for block in blocks:
        checks = Checks(notes, tallies, last)
        block.checks = checks
        try:
            result = work(block)
        except _FarEnough:
            continue
        except InputError as raised:
            if checks.done == 0:
                raise
            if refusal and checks.refusal and checks.done == last:
                refusal = refusal.joined(checks.refusal)
            else:
                refusal = checks.refusal
            error = refusal.error() if refusal else raised
            last = checks.done
        else:
            yield result
    if error:
        raise error
    for tally in reversed(tallies):
        if tally.count:
            notes.insert(tally.slot, str(tally))
