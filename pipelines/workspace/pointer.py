"""champion.json: which run is the champion, which were before it, and which gave the orders."""

from dataclasses import asdict, dataclass, replace
from datetime import date
from pathlib import Path

from ..core.config import Config
from ..core.errors import DamagedError, InputError
from .files import write_json
from .store import no_permission, read_versioned

ROLLBACKS = 3
"""The number of former champions that are remembered, and kept from pruning."""


@dataclass(frozen=True)
class ChampionPointer:
    """The content of champion.json. Runs are given by their names."""

    run: str
    """The champion."""
    latest: str
    """The last retrain that wrote the workspace's orders."""
    latest_as_of: date
    """The day that `latest` decided for."""
    former: tuple[str, ...] = ()
    """The earlier champions, with the most recent last."""
    chosen_on: date | None = None
    """What `latest_as_of` was when the champion was chosen by hand; None if a retrain chose it."""

    def with_champion(self, run: str, *, by_hand: bool = False) -> "ChampionPointer":
        """Return the pointer after `run` has taken over from the present champion."""
        former = tuple(name for name in (*self.former, self.run) if name != run)[-ROLLBACKS:]
        chosen_on = self.latest_as_of if by_hand else None
        return replace(self, run=run, former=former, chosen_on=chosen_on)


def read_pointer(config: Config) -> ChampionPointer | None:
    """Read champion.json, or return None if there is none."""
    file = config.root / "champion.json"
    try:
        if not file.exists():
            return None
        content = read_versioned(file)
        chosen_on = content["chosen_on"]
        return ChampionPointer(
            run=Path(content["run"]).name,
            latest=Path(content["latest"]).name,
            latest_as_of=date.fromisoformat(content["latest_as_of"]),
            former=tuple(Path(name).name for name in content["former"]),
            chosen_on=date.fromisoformat(chosen_on) if chosen_on else None,
        )
    except PermissionError as error:
        raise no_permission(file, error) from None
    except (DamagedError, KeyError, TypeError, ValueError):
        raise DamagedError(
            f"{file} is damaged.\nChoose the champion from `backstock runs`, with `backstock "
            "promote RUN`."
        ) from None


def write_pointer(config: Config, pointer: ChampionPointer) -> None:
    write_json(config.root / "champion.json", asdict(pointer))


def champion_run(config: Config) -> Path:
    """Return the folder of the champion's run."""
    pointer = read_pointer(config)
    if pointer is None:
        raise InputError(f"{config.root}: there is no champion yet. Run `backstock retrain`.")
    return config.root / "runs" / pointer.run
