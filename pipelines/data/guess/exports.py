"""The files in the folder that `init` looks at. What is read of them is kept for the next draft."""

from collections import Counter
from contextlib import closing
from pathlib import Path

from ...core.config import Config
from ...core.errors import InputError
from ...core.source_schema import HistorySource, Source
from ..read.formats.encodings import chunks
from ..read.formats.excel import EXCEL_SIGNATURES, excel_sheets
from ..read.formats.paths import local_files, read_files
from ..read.formats.sources import SourceReader
from ..read.formats.typed import cell_text
from ..read.language.vocabulary import is_known_heading
from ..read.presets import find_refusal
from .sample import Sample, read_sample
from .survey import SalesSurvey, survey_sales
from .table_guess import TableGuess

_SET_AFTER_SURVEY = ("lines", "absent", "adds", "before")


class Exports:
    """The exports beside the config `file`, which need not exist."""

    def __init__(self, file: Path) -> None:
        self.config = Config(period="week", history=[HistorySource(path=".")], file=file.absolute())
        """A stand-in. The readers need a config, if only to locate the folder."""
        self._samples: dict[tuple[str, str | None], Sample] = {}
        self._surveys: dict[str, SalesSurvey | InputError] = {}

    def paths(self, pattern: str = ".") -> list[str]:
        """Return the tables that a glob or a folder names, but for those in hidden folders."""
        folder = self.config.file.parent
        paths = [file.relative_to(folder) for file in local_files(self.config, pattern)]
        return [path.as_posix() for path in paths if not any(each[0] == "." for each in path.parts)]

    def sheets(self, path: str) -> list[str | None]:
        """Return the titles of a workbook with several sheets, and [None] for any other file."""
        if not path.lower().endswith((".xlsx", ".xlsm", ".xls")):
            return [None]
        with closing(read_files(self.config, path)) as files:
            _, stream = next(files)
            content = b"".join(chunks(stream))
        if not content.startswith(EXCEL_SIGNATURES):
            return [None]
        sheets = excel_sheets(path, content, notes=[])
        return list(sheets) if len(sheets) > 1 else [None]

    def sample(self, path: str, sheet: str | None) -> Sample:
        if (path, sheet) not in self._samples:
            sample = read_sample(self.config, path, sheet)
            if refusal := find_refusal(sample.headings):
                raise InputError(f"{path}: {refusal}")
            self._samples[path, sheet] = sample
        return self._samples[path, sheet]

    def count_values(self, sample: Sample, headings: list[str]) -> dict[str, Counter[str]]:
        """Return how often each text stands in each of those columns, in the whole sheet.

        A sample will not do for a status: the one cancelled order may be a large one.
        """
        if sample.is_whole or not headings:
            return {heading: Counter(sample.rows[heading].tolist()) for heading in headings}
        counts: dict[str, Counter[str]] = {heading: Counter() for heading in headings}
        with closing(SourceReader(self.config)) as reader:
            cells = reader.sheet(Source(path=sample.path, sheet=sample.sheet), is_known_heading)
            for heading, found in counts.items():
                for block in range(len(cells.blocks)):
                    column = cells.column(block, sample.headings.index(heading))
                    for value, rows in column.value_counts().items():
                        found[cell_text(value).strip()] += rows
        return {heading: +found for heading, found in counts.items()}

    def trial(self, table: TableGuess) -> SalesSurvey | InputError:
        """Return the survey of a table of sales, or the error that reading it gives."""
        settings = {
            key: value for key, value in table.settings.items() if key not in _SET_AFTER_SURVEY
        }
        key = repr(sorted(settings.items()))
        if key not in self._surveys:
            source = HistorySource.model_validate(settings | {"lines": True})
            config = self.config.model_copy(update={"history": [source]})
            try:
                self._surveys[key] = survey_sales(config)
            except InputError as error:
                self._surveys[key] = error.with_traceback(None)
        return self._surveys[key]

    def survey(self, table: TableGuess) -> SalesSurvey | None:
        """Return the survey of a table; None unless it holds sales that are in use and read."""
        if not table.is_sales or table.left_out or table.lacking:
            return None
        trial = self.trial(table)
        return trial if isinstance(trial, SalesSurvey) else None
