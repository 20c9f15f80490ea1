"""List the runs, and change the champion by hand."""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from ..pipelines.core.config import Config
from ..pipelines.core.errors import DamagedError, InputError
from ..pipelines.core.python_config import ConfigLike, open_workspace
from ..pipelines.core.quiet import quietly
from ..pipelines.core.spelling import nearest
from ..pipelines.workspace.live import stale_live_files
from ..pipelines.workspace.pointer import ChampionPointer, read_pointer, write_pointer
from ..pipelines.workspace.runs import hold_workspace, published_runs
from ..pipelines.workspace.store import read_versioned

if TYPE_CHECKING:
    from ..pipelines.model.bundle import ModelBundle


@dataclass(frozen=True)
class RunEntry:
    """One published run, as `backstock runs` lists it."""

    run: str
    run_dir: Path
    as_of: date
    policy: str
    """The policy that the run holds, and that `promote` would make the champion."""
    is_champion: bool
    units_ordered: int
    decision: str
    """The reason why the run's policy was promoted, or was not."""


@dataclass(frozen=True)
class RunList:
    """The result of `runs`."""

    champion: str | None
    """The name of the champion's run."""
    runs: tuple[RunEntry, ...]
    """The runs, newest first."""
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class ChampionChange:
    """The result of `promote` or `rollback`."""

    run: str
    champion: str
    """The name of the new champion's policy."""
    previous: str | None
    """The run that was the champion before."""
    warnings: tuple[str, ...]


@quietly()
def runs(config: ConfigLike = "backstock.toml") -> RunList:
    """The workspace's runs."""
    return _list_runs(open_workspace(config))


def _list_runs(config: Config) -> RunList:
    """List every run that can be read, and warn of the rest: this is where a repair begins."""
    entries = []
    warnings = []
    try:
        pointer = read_pointer(config)
    except DamagedError as error:
        pointer = None
        warnings.append(str(error))
    champion = pointer.run if pointer else None
    for folder in reversed(published_runs(config.root / "runs")):
        try:
            entries.append(_read_entry(folder, champion))
        except InputError as error:
            warnings.append(str(error).splitlines()[0])
    warnings += stale_live_files(config)
    return RunList(champion=champion, runs=tuple(entries), warnings=tuple(warnings))


@quietly()
def promote(run: str | Path, config: ConfigLike = "backstock.toml") -> ChampionChange:
    """Make a run the champion. `run` is its name, its folder, or a beginning that only it has."""
    settings = open_workspace(config)
    prefix = Path(run).name
    with hold_workspace(settings):
        names = [folder.name for folder in published_runs(settings.root / "runs")]
        matches = [name for name in names if prefix and name.startswith(prefix)]
        if len(matches) != 1:
            fault = f"begins {len(matches)} runs' names" if matches else "is no run's name"
            suggestion = (
                nearest(prefix, matches or names[::-1]) if names else "Run `backstock retrain`."
            )
            raise InputError(f'{settings.root / "runs"}: "{prefix}" {fault}. {suggestion}')
        (chosen,) = matches
        champion = _load_bundle(settings, chosen)
        try:
            before = read_pointer(settings)
        except DamagedError:
            before = None
        pointer = before or _rebuilt_pointer(settings, chosen, champion.as_of)
        return _set_champion(
            settings, champion, before, pointer.with_champion(chosen, by_hand=True)
        )


@quietly()
def rollback(config: ConfigLike = "backstock.toml") -> ChampionChange:
    """Go back to the champion before this one."""
    settings = open_workspace(config)
    with hold_workspace(settings):
        before = read_pointer(settings)
        if before is None or not before.former:
            raise InputError(
                f"{settings.root}: there is no earlier champion to go back to. `backstock runs` "
                "lists what `backstock promote RUN` can choose from."
            )
        pointer = before.with_champion(before.former[-1], by_hand=True)
        pointer = replace(pointer, former=before.former[:-1])
        return _set_champion(settings, _load_bundle(settings, pointer.run), before, pointer)


def _rebuilt_pointer(config: Config, run: str, as_of: date) -> ChampionPointer:
    """Make a pointer in place of a lost one. Its latest run is the one for the latest day."""
    dated_runs = [(entry.as_of, entry.run) for entry in _list_runs(config).runs]
    dated_runs.append((as_of, run))
    latest_as_of, latest = max(dated_runs)
    return ChampionPointer(run, latest=latest, latest_as_of=latest_as_of)


def _load_bundle(config: Config, run: str) -> "ModelBundle":
    """Load a run's model before it is promoted, so that one that cannot decide never takes over."""
    from ..pipelines.model.bundle import load_bundled_policy
    from ..pipelines.policies.registry import Registry

    try:
        champion = load_bundled_policy(
            config.root / "runs" / run / "champion", Registry.of(config)
        )[0]
    except DamagedError as error:
        raise DamagedError(
            f"{str(error).splitlines()[0]}\nThe champion is unchanged. Restore that run, or choose "
            "another from `backstock runs`, with `backstock promote RUN`."
        ) from None
    if champion.period != config.period:
        raise InputError(
            f'Run {run} decides by the {champion.period}, but period = "{config.period}".'
        )
    return champion


def _set_champion(
    config: Config,
    champion: "ModelBundle",
    before: ChampionPointer | None,
    pointer: ChampionPointer,
) -> ChampionChange:
    """Write the pointer, and warn of what would keep the new champion from lasting."""
    write_pointer(config, pointer)
    is_automatic = config.runs.promote == "on_evidence"
    warnings = []
    candidates = config.policies.candidates
    if candidates and champion.name not in candidates:
        outcome = "replace it" if is_automatic else "give no live orders"
        warnings.append(f"{champion.name} is not a candidate, so the next retrain will {outcome}.")
    if not (config.root / "runs" / pointer.run / "champion" / "trial").is_dir():
        outcome = "the next retrain will replace it" if is_automatic else "nothing can challenge it"
        warnings.append(f"Run {pointer.run} has lost its trial version, so {outcome}.")
    return ChampionChange(
        run=pointer.run,
        champion=champion.name,
        previous=before.run if before else None,
        warnings=tuple(warnings),
    )


def _read_entry(folder: Path, champion: str | None) -> RunEntry:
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
        raise DamagedError(f"{folder / 'manifest.json'} is damaged ({error}).") from None
