"""backstock.toml, read and checked."""

import re
import tomllib
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self, get_args
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    field_serializer,
    model_validator,
)
from pydantic_core import ErrorDetails

from .calendar import Period
from .cron import check_cron, next_fire_time
from .errors import InputError
from .spelling import nearest, nearest_name

CONFIRM = "# CONFIRM"
MAX_PERIODS_AHEAD = 400
"""The longest lead time or review period."""
MAX_HOLDING_RATE = 4.0
"""Fresh goods can cost a few times their value a year to hold. A higher rate is a percentage."""
HOLDING_RATE_CURE = (
    "Write a year's holding as a share of the unit cost: 0.25 for 25%. If holding does cost over "
    f"{MAX_HOLDING_RATE:g} times the unit cost a year, give it per unit and period as holding_cost."
)
DEFAULT_TIMEOUT_SECONDS = 3600.0
"""For one source's query or download."""
_MAX_NESTING = 8

Amount = Annotated[float, Field(ge=0, le=1e12, allow_inf_nan=False)]
Margin = Annotated[float, Field(ge=0, lt=1)]


def _check_home(path: str) -> str:
    try:
        Path(path).expanduser()
    except RuntimeError:
        raise ValueError(
            f'"{path}" begins with the home folder of an unknown user. Write the path in full'
        ) from None
    return path


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)


class Source(_Table):
    is_optional: ClassVar[bool] = False

    path: str | None = None
    sql: str | None = None
    url_env: str | None = None
    sheet: str | None = None
    columns: dict[str, str] = {}
    date_format: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    ignore: list[str] = []
    timeout_seconds: Annotated[float, Field(gt=0, le=1e6)] = DEFAULT_TIMEOUT_SECONDS

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if self.is_optional and not self.model_fields_set & set(Source.model_fields):
            return self
        if bool(self.path) == bool(self.sql) or bool(self.sql) != bool(self.url_env):
            raise ValueError('give either path = "...", or sql = "..." with url_env = "..."')
        if self.url_env and not self.url_env.isidentifier():
            raise ValueError("url_env names an environment variable; put the URL in that")
        if self.path:
            _check_home(self.path)
        return self

    @field_serializer("path")
    def _without_secrets(self, path: str | None) -> str | None:
        return path and without_secrets(path)


class HistorySource(Source):
    wide: str | None = None
    lines: bool = False
    week_ending: bool = False
    absent: Literal["zero", "unknown"] = "zero"
    channel: Literal["online", "store"] | None = None
    online: list[str] | None = None

    @model_validator(mode="after")
    def _tells_channels_one_way(self) -> Self:
        if self.channel and (self.online is not None or "channel" in self.columns):
            raise ValueError("channel is for a source of one channel, without a column for it")
        return self


class Defaults(_Table):
    price: Amount | None = None
    unit_cost: Amount | None = None
    holding_cost: Amount | None = None
    margin: Annotated[float, Field(gt=0, le=1)] | None = None
    holding_rate: Annotated[float, Field(gt=0, le=MAX_HOLDING_RATE)] | None = None
    stockout_cost: Amount | None = None
    order_cost: Amount = 0.0
    lead_time: Annotated[int, Field(ge=0, le=MAX_PERIODS_AHEAD)] | None = None
    review_period: Annotated[int, Field(ge=1, le=MAX_PERIODS_AHEAD)] = 1
    pack_size: Annotated[int, Field(ge=1)] = 1
    min_order: Amount = 0.0
    max_stock: Amount | None = None
    max_order: Amount | None = None
    volume: Amount | None = None
    shipping_cost: Amount = 0.0
    min_price: Amount | None = None
    max_price: Amount | None = None
    min_margin: Margin | None = None

    @model_validator(mode="after")
    def _allows_a_price(self) -> Self:
        if self.max_price is not None and (self.min_price or 0) > self.max_price:
            raise ValueError("min_price is above max_price")
        return self


class Forecast(_Table):
    holidays: str | None = None
    smoothing: Literal["none", "kalman"] = "none"
    grid_search: bool = False
    infer_stockouts: bool = True


class Policies(_Table):
    candidates: Annotated[list[str], Field(min_length=1)] | None = None


class UcbSsp(_Table):
    skus: list[str] = []
    categories: list[str] = []
    beyond_seen: bool = False
    demand: Literal["linear", "exponential"] = "exponential"
    gamma: Annotated[float, Field(ge=0, le=1000)] = 1.0
    kappa: Annotated[float, Field(gt=0, le=1e9)] = 10.0


class Pricing(_Table):
    enabled: bool = False
    max_change: Annotated[float, Field(ge=0, le=1)] = 0.10
    min_margin: Margin = 0.0
    review_period: Annotated[int, Field(ge=1, le=MAX_PERIODS_AHEAD)] = 1
    endings: Annotated[list[Amount], Field(max_length=10)] = []
    beyond_seen: bool = False
    find_groups: bool = True
    ucb_ssp: UcbSsp = UcbSsp()

    @model_validator(mode="after")
    def _ends_in_cents(self) -> Self:
        if any(round(ending, 2) != ending for ending in self.endings):
            raise ValueError("endings have at most two decimals, as in [0.49, 0.99]")
        return self


class Segments(Source):
    """Without a source of its own, it reads the history's order lines."""

    is_optional: ClassVar[bool] = True

    top: Annotated[int, Field(ge=1, le=10_000)] = 20
    min_orders: Annotated[int, Field(ge=20)] = 200
    volume_from: Annotated[int, Field(ge=2)] | None = None
    back_orders: bool = False
    method: Literal["exact", "q_learning"] = "exact"


class Limits(_Table):
    budget: Amount | None = None
    units: Amount | None = None
    arrivals: Amount | None = None
    volume: Amount | None = None

    @property
    def given(self) -> dict[str, float]:
        return {name: limit for name, limit in self if limit is not None}


NO_LIMITS = Limits()


class Backtest(_Table):
    periods: Annotated[int, Field(ge=2)] | None = None
    start: Literal["warm", "on_hand", "empty"] = "warm"
    salvage: Annotated[float, Field(ge=0, le=1)] = 1.0


class Compute(_Table):
    workers: Annotated[int, Field(ge=1, le=256)] | None = None
    scheduler: str | None = None
    device: Annotated[str, Field(pattern=r"^(auto|cpu|cuda(:\d+)?)$")] = "auto"

    @model_validator(mode="after")
    def _names_one_cluster(self) -> Self:
        if self.scheduler is not None and not re.fullmatch(r"(tcp|tls)://\S+:\d+", self.scheduler):
            raise ValueError('scheduler is an address such as "tcp://127.0.0.1:8786"')
        if self.scheduler and self.workers:
            raise ValueError("give workers for a local cluster or scheduler for another, not both")
        return self


class Schedule(_Table):
    cron: str = "0 2 * * *"
    timezone: str = "UTC"

    @model_validator(mode="after")
    def _can_fire(self) -> Self:
        try:
            ZoneInfo(self.timezone)
        except (KeyError, OSError, ValueError):
            offer = nearest(self.timezone, sorted(available_timezones()))
            raise ValueError(f'there is no timezone "{self.timezone}". {offer}') from None
        check_cron(self.cron)
        return self

    def next_time(self) -> datetime:
        return next_fire_time(self.cron, datetime.now(ZoneInfo(self.timezone)))


class Runs(_Table):
    keep: Annotated[int, Field(ge=1)] = 30
    promote: Literal["on_evidence", "by_hand"] = "on_evidence"
    timeout_minutes: Annotated[float, Field(gt=0, le=1e6)] = 720.0


class Settings(_Table):
    period: Period
    name: Annotated[str, Field(pattern=r"^\w([\w .-]{0,58}\w)?$")] | None = None
    workspace: Annotated[str, AfterValidator(_check_home)] = "workspace"
    seed: Annotated[int, Field(ge=0, lt=2**31)] = 0
    history: Annotated[list[HistorySource], Field(min_length=1)]
    products: Source | None = None
    stock: Source | None = None
    purchase_orders: Source | None = None
    defaults: Defaults = Defaults()
    forecast: Forecast = Forecast()
    policies: Policies = Policies()
    pricing: Pricing = Pricing()
    segments: Segments | None = None
    limits: Limits = NO_LIMITS
    backtest: Backtest = Backtest()
    compute: Compute = Compute()
    schedule: Schedule = Schedule()
    runs: Runs = Runs()


class Config(Settings):
    """The settings, and the file that they came from."""

    file: Path
    unconfirmed: tuple[str, ...] = ()
    """Keys whose line still has the mark that `init` puts on a guess."""

    @property
    def root(self) -> Path:
        """The workspace's folder."""
        return self.locate(self.workspace)

    @property
    def catalog(self) -> str:
        return self.name or catalog_name(self.file)

    def locate(self, path: str) -> Path:
        return self.file.parent / Path(path).expanduser()


def catalog_name(file: Path) -> str:
    """For a config without a `name`: its file's, or its folder's if the file has the usual one."""
    name = file.resolve().parent.name if file.stem == "backstock" else file.stem
    return re.sub(r"[^\w-]+", "-", name).strip("-") or "catalog"


_EXAMPLES = {
    "period": 'period = "week" (or "day", "month") at the top',
    "history": '[[history]] with path = "sales.csv"',
}
_SHARES = ("margin", "min_margin", "max_change", "salvage")


def load_config(file: Path) -> Config:
    try:
        text = file.read_text(encoding="utf-8-sig")
    except FileNotFoundError:
        raise InputError(
            f"{file}: no such config file.\n"
            "Name yours with -c FILE, or write one with `backstock init DIR`."
        ) from None
    except (OSError, UnicodeDecodeError) as error:
        raise InputError(f"{file}: not readable as text in UTF-8: {error}") from None
    return parse_config(text, file)


def parse_config(text: str, file: Path) -> Config:
    try:
        content = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{file}: not valid TOML: {error}") from None
    except RecursionError:
        raise InputError(f"{file}: its brackets are nested too deeply. Remove them.") from None
    except ValueError:
        raise InputError(f"{file}: a number has thousands of digits. Correct it.") from None
    _check_values(file, content, ())
    try:
        settings = Settings.model_validate(content)
    except ValidationError as error:
        raise InputError(
            "\n".join(f"{file.name}: {_explain(fault)}" for fault in error.errors())
        ) from None
    unconfirmed = tuple(re.findall(rf"(?m)^(\w+) *=[^#\n]*{CONFIRM}", text))
    return Config(**dict(settings), file=file.absolute(), unconfirmed=unconfirmed)


def without_secrets(path: str) -> str:
    """A URL without its user, password, query and fragment, fit to show and to store."""
    if "://" not in path:
        return path
    # What is no host and port begins a password, which may hold a raw "/", "?" or "#".
    host = r"(?:\[[^\]]*\]|[^/?#:@]*)(?::\d*)?(?:[/?#]|::|$)"
    path = re.sub(rf"(?<=://)(?:[^/?#]*@)?(?:(?!{host})[^@]*@)?", "", path)
    return re.split(r"[?#]" if re.search("(?i)https?://", path) else r"\?", path)[0]


def _check_values(file: Path, value: Any, keys: tuple[str, ...], depth: int = 0) -> None:
    """Refuse what TOML can spell but no setting can hold, nor a message show."""
    place = f"{file.name}: {'.'.join(keys[:3])}"
    if depth > _MAX_NESTING:
        raise InputError(f"{place} is nested too deeply. Remove it.")
    if isinstance(value, int) and abs(value) >= 2**63:
        raise InputError(f"{place} is too large a number. Correct it.")
    if isinstance(value, str) and "\0" in value:
        raise InputError(f"{place} holds the character \\u0000. Remove it.")
    if isinstance(value, dict):
        for key, each in value.items():
            _check_values(file, each, (*keys, key), depth + 1)
    if isinstance(value, list):
        for each in value:
            _check_values(file, each, keys, depth + 1)


def _explain(fault: ErrorDetails) -> str:
    *tables, key = (part for part in fault["loc"] if isinstance(part, str))
    numbers = "".join(f" number {part + 1}" for part in fault["loc"][:2] if isinstance(part, int))
    place = f" in [{'.'.join(tables)}]{numbers}" if tables else ""
    if fault["type"] == "missing":
        return f'the key "{key}" is missing{place}. Add {_EXAMPLES[key]}.'
    if fault["type"] == "extra_forbidden":
        return f'unknown key "{key}"{place}. {_nearest_key(tables, key)}'
    if fault["type"] == "value_error":
        cause = str(fault["ctx"]["error"])
        where = key if key == "workspace" else f"in [{key}]{numbers},"
        return f"{where} {cause}{'' if cause[-1] in '.?' else '.'}"
    if key == "name" and fault["type"] == "string_pattern_mismatch":
        return "name may hold up to 60 letters and digits, with spaces, dots or dashes between."
    if key == "history" and fault["type"] == "list_type":
        return "write [[history]] with two pairs of brackets: there can be several."
    value = without_secrets(repr(fault["input"]))
    cause = f"{key} = {value}{place}: {fault['msg'].replace('Input', 'it')}."
    is_too_high = fault["type"] in ("less_than", "less_than_equal")
    if key == "holding_rate" and (is_too_high or "%" in value):
        return f"{key} = {value}{place} looks like a percentage. {HOLDING_RATE_CURE}"
    if key in _SHARES and (is_too_high or "%" in value):
        return f"{cause} It is a share: write 0.1 for 10%."
    return cause


def _nearest_key(tables: list[str], key: str) -> str:
    def keys(*path: str) -> list[str]:
        fields: Any = Settings.model_fields
        for table in path:
            annotation = fields[table].annotation
            fields = getattr((*get_args(annotation), annotation)[0], "model_fields", {})
        return list(fields)

    paths = [*([table] for table in keys()), ["pricing", "ucb_ssp"]]
    homes = [f"under [{'.'.join(path)}]" for path in paths if key in keys(*path)]
    if key in Settings.model_fields:
        homes.append("at the top, before the first table")
    if homes:
        return f"It belongs {' or '.join(homes)}."
    offer = nearest_name(key, keys(*tables))
    if offer.endswith(('"lead_time"?', '"review_period"?')):
        return f'{offer} It counts periods: weeks, if period is "week".'
    return offer
