"""Write a first config for a folder of exports."""

from dataclasses import dataclass
from pathlib import Path

from ..pipelines.core.errors import InputError
from ..pipelines.core.quiet import quietly
from ..pipelines.data.guess.choice import Ask
from ..pipelines.data.guess.draft import draft_config
from ..pipelines.workspace.files import replacing
from ..pipelines.workspace.result_frames import short_repr


@dataclass(frozen=True)
class InitSummary:
    """The result of `init`."""

    config: Path
    guesses: tuple[str, ...]
    to_confirm: tuple[str, ...]
    """The keys under `[defaults]` whose values are guesses, marked CONFIRM in the file."""
    warnings: tuple[str, ...]
    open_choices: tuple[str, ...] = ()
    """The guesses about the files that are marked CONFIRM, as "drop of sales.csv"."""

    def __repr__(self) -> str:
        marked = len(self.to_confirm) + len(self.open_choices)
        return short_repr(self, f"{self.config}, {marked} to confirm", self.warnings)


@quietly()
def init(folder: Path | str, ask: Ask | None = None) -> InitSummary:
    """Guess tables, columns and period, and write them to backstock.toml in `folder`.

    What the files do not settle is marked CONFIRM, unless `ask` is given and answers it.
    """
    file = Path(folder) / "backstock.toml"
    if not file.parent.is_dir():
        raise InputError(f"{folder}: no such folder. Name the one that holds your exports.")
    if file.exists():
        raise InputError(f"{file} exists already. Edit it, or move it away to start again.")
    draft = draft_config(file, ask)
    with replacing(file) as new_file:
        new_file.write_text(draft.text(), encoding="utf-8", errors="replace")
    return InitSummary(
        config=file,
        guesses=tuple(draft.guesses()),
        to_confirm=tuple(draft.defaults),
        warnings=tuple(draft.warnings()),
        open_choices=tuple(draft.open_choices()),
    )
