"""List the runs, and change the champion by hand."""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from ..pipelines.core.config import Config, load_config, nearest
from ..pipelines.core.errors import Damaged, InputError
from ..pipelines.workspace.live import stale_live_files
from ..pipelines.workspace.pointer import Pointer, read_pointer, write_pointer
from ..pipelines.workspace.runs import hold_workspace, published
from ..pipelines.workspace.store import read_versioned

if TYPE_CHECKING:
    from ..pipelines.model.bundle import ModelBundle


@dataclass(frozen=True)
class RunEntry:
    run: str
    run_dir: Path
    as_of: date
    policy: str
    """The one that the run holds, and that `promote` would make the champion."""
    is_champion: bool
    units_ordered: int
    decision: str


@dataclass(frozen=True)
class RunList:
    champion: str | None
    runs: tuple[RunEntry, ...]
    """Newest first."""
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class ChampionChange:
    run: str
    champion: str
    """Its policy."""
    previous: str | None
    warnings: tuple[str, ...]


def runs(config: Path | str = "backstock.toml") -> RunList:
    """The workspace's runs."""
    return _list_runs(load_config(Path(config)))


def _list_runs(config: Config) -> RunList:
    """Whatever is damaged, it lists the rest: this is where a repair begins."""
    entries = []
    warnings = []
    try:
        pointer = read_pointer(config)
    except Damaged as error:
        pointer = None
        warnings.append(str(error))
    champion = pointer.run if pointer else None
    for folder in reversed(published(config.root / "runs")):
        try:
            entries.append(_entry(folder, champion))
        except InputError as error:
            warnings.append(str(error).splitlines()[0])
    return RunList(champion, tuple(entries), (*warnings, *stale_live_files(config)))


def promote(run: str | Path, config: Path | str = "backstock.toml") -> ChampionChange:
    """Make a run the champion. `run` is its name, its folder, or a beginning that only it has."""
    settings = load_config(Path(config))
    asked = Path(run).name
    with hold_workspace(settings):
        names = [folder.name for folder in published(settings.root / "runs")]
        found = [name for name in names if asked and name.startswith(asked)]
        if len(found) != 1:
            fault = f"begins {len(found)} runs' names" if found else "is no run's name"
            offer = nearest(asked, found or names[::-1]) if names else "Run `backstock retrain`."
            raise InputError(f'{settings.root / "runs"}: "{asked}" {fault}. {offer}')
        champion = _open(settings, found[0])
        try:
            before = read_pointer(settings)
        except Damaged:
            before = None
        pointer = before or _rebuilt_pointer(settings, found[0], champion.as_of)
        return _change(settings, champion, before, pointer.crowning(found[0], by_hand=True))


def rollback(config: Path | str = "backstock.toml") -> ChampionChange:
    """Go back to the champion before this one."""
    settings = load_config(Path(config))
    with hold_workspace(settings):
        before = read_pointer(settings)
        if before is None or not before.former:
            raise InputError(
                f"{settings.root}: there is no earlier champion to go back to. `backstock runs` "
                "lists what `backstock promote RUN` can choose from."
            )
        pointer = replace(
            before.crowning(before.former[-1], by_hand=True), former=before.former[:-1]
        )
        return _change(settings, _open(settings, pointer.run), before, pointer)


def _rebuilt_pointer(config: Config, run: str, as_of: date) -> Pointer:
    """In place of a lost one. The latest run is the one that decided for the latest day."""
    days = [(as_of, run), *((entry.as_of, entry.run) for entry in _list_runs(config).runs)]
    latest_as_of, latest = max(days)
    return Pointer(run, latest, latest_as_of)


def _open(config: Config, run: str) -> "ModelBundle":
    """A champion is opened first, so that one that cannot decide never takes over."""
    from ..pipelines.model.bundle import load_champion
    from ..pipelines.policies.registry import Registry

    try:
        champion = load_champion(config.root / "runs" / run / "champion", Registry.of(config))[0]
    except Damaged as error:
        raise Damaged(
            f"{str(error).splitlines()[0]}\nThe champion is unchanged. Restore that run, or choose "
            "another from `backstock runs`, with `backstock promote RUN`."
        ) from None
    if champion.period != config.period:
        raise InputError(
            f'Run {run} decides by the {champion.period}, but period = "{config.period}".'
        )
    return champion


def _change(
    config: Config, champion: "ModelBundle", before: Pointer | None, pointer: Pointer
) -> ChampionChange:
    write_pointer(config, pointer)
    automatic = config.runs.promote == "on_evidence"
    warnings = []
    if champion.name not in (config.policies.candidates or [champion.name]):
        outcome = "replace it" if automatic else "give no live orders"
        warnings.append(f"{champion.name} is not a candidate, so the next retrain will {outcome}.")
    if not (config.root / "runs" / pointer.run / "champion" / "trial").is_dir():
        outcome = "the next retrain will replace it" if automatic else "nothing can challenge it"
        warnings.append(f"Run {pointer.run} has lost its trial version, so {outcome}.")
    return ChampionChange(
        pointer.run, champion.name, before.run if before else None, tuple(warnings)
    )


def _entry(folder: Path, champion: str | None) -> RunEntry:
    try:
        summary = read_versioned(folder / "manifest.json")["summary"]
        return RunEntry(
            run=folder.name,
            run_dir=folder,
            as_of=date.fromisoformat(summary["as_of"]),
            policy=summary["decision"]["challenger"],
            is_champion=folder.name == champion,
            units_ordered=summary["units_ordered"],
            decision=summary["decision"]["reason"],
        )
    except (KeyError, TypeError, ValueError) as error:
        raise Damaged(f"{folder / 'manifest.json'} is damaged ({error}).") from None
