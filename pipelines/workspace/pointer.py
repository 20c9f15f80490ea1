"""champion.json: which run is the champion, which were before it, and which gave the orders."""

from dataclasses import asdict, dataclass, replace
from datetime import date
from pathlib import Path

from ..core.config import Config
from ..core.errors import Damaged, InputError
from .files import write_json
from .store import no_permission, read_versioned

ROLLBACKS = 3
"""Former champions that are remembered, and kept from pruning."""


@dataclass(frozen=True)
class Pointer:
    run: str
    latest: str
    """The last retrain that wrote the workspace's orders."""
    latest_as_of: date
    former: tuple[str, ...] = ()
    """The most recent last."""
    chosen_on: date | None = None
    """For a champion chosen by hand: `latest_as_of` at that moment."""

    def crowning(self, run: str, *, by_hand: bool = False) -> "Pointer":
        former = tuple(name for name in (*self.former, self.run) if name != run)[-ROLLBACKS:]
        chosen_on = self.latest_as_of if by_hand else None
        return replace(self, run=run, former=former, chosen_on=chosen_on)


def read_pointer(config: Config) -> Pointer | None:
    file = config.root / "champion.json"
    try:
        if not file.exists():
            return None
        content = read_versioned(file)
        return Pointer(
            run=Path(content["run"]).name,
            latest=Path(content["latest"]).name,
            latest_as_of=date.fromisoformat(content["latest_as_of"]),
            former=tuple(Path(name).name for name in content["former"]),
            chosen_on=content["chosen_on"] and date.fromisoformat(content["chosen_on"]),
        )
    except PermissionError as error:
        raise no_permission(file, error) from None
    except (Damaged, KeyError, TypeError, ValueError):
        raise Damaged(
            f"{file} is damaged.\nChoose the champion from `backstock runs`, with `backstock "
            "promote RUN`."
        ) from None


def write_pointer(config: Config, pointer: Pointer) -> None:
    write_json(config.root / "champion.json", asdict(pointer))


def champion_run(config: Config) -> Path:
    if (pointer := read_pointer(config)) is None:
        raise InputError(f"{config.root}: there is no champion yet. Run `backstock retrain`.")
    return config.root / "runs" / pointer.run
