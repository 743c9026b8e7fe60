"""The day of each row, from a column of dates as people export them.

A time with a zone falls on its day in UTC, since DuckDB and Spark keep only the moment.
A time without one falls on the day that is written. Text and numbers are read here, and
not by their engine: it sends each distinct one, without the digits that cannot matter.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime

import narwhals as nw
import pyarrow as pa
import pyarrow.compute as pc

from ..._design._arrow import spelt
from ..._design._times import CLOCK, DATE, FRACTION, ZONE, is_zoned, moment
from ._engines import Frame, day_in_utc, distinct, fetch, rewritten, written
from ._workspace import Workspace

# A time of day that ends a text, in no zone.
PLAIN_CLOCK = r"[T ,]+[0-9]{1,2}:[0-9]{2}(:[0-9]{2}([.,][0-9]+)?)?\s*([AaPp][Mm])?$"
ZONED = f"^{DATE}[T ]{CLOCK}({FRACTION})? ?({ZONE})$"
UP_TO_ZONE = f"^{DATE}[T ]{CLOCK}({FRACTION})?"
UP_TO_MINUTE = len("2024-01-31 05:00")
SEPARATORS = re.compile(r"[-/., ]+")
COUNT = re.compile(r"[0-9]+(\.[0-9]+)?")
# One of these readings must fit a whole column. Each has its formats for `strptime`.
READINGS = {
    "year first": ["%Y %m %d"],
    "day first": ["%d %m %Y", "%d %m %y"],
    "month first": ["%m %d %Y", "%m %d %y"],
    "short year first": ["%y %m %d"],
    "named month": ["%d %b %Y", "%d %B %Y", "%d %b %y", "%b %d %Y", "%B %d %Y"],
}
CURE = "Write every date with its year first, as in 2024-01-31."


@dataclass(frozen=True, eq=False)
class Days:
    """How to find the day of each row's ``time``.

    For text and numbers, `calendar` has the ``day`` of each distinct ``time``.
    """

    zoned: bool
    calendar: pa.Table | None = None

    def added(self, frame: Frame, engine: Workspace) -> Frame:
        """Add the column ``day``, which is null where the time is missing."""
        if self.calendar is None:
            return frame.with_columns(day=nw.col("time"))
        return frame.join(engine.upload(self.calendar), on="time", how="left")


def read_days(frame: Frame, shown: str) -> tuple[Frame, Days]:
    """Make the column ``time`` ready for its `Days`. An error calls it `shown`."""
    dtype = frame.collect_schema()["time"]
    time = nw.col("time")
    if dtype == nw.Date:
        return frame, Days(zoned=False)
    if isinstance(dtype, nw.Datetime):
        if dtype.time_zone is not None:
            return day_in_utc(frame, "time"), Days(zoned=True)
        return frame.with_columns(time.dt.date()), Days(zoned=False)

    if dtype.is_numeric():
        frame = frame.with_columns(time.cast(nw.Float64))
    elif dtype in (nw.String, nw.Categorical, nw.Enum):
        frame = frame.with_columns(time.cast(nw.String).str.strip_chars())
        frame = written(rewritten(frame, "time", _shortened(time)), "time")
    else:
        raise ValueError(f"{shown} must hold dates, but its type is {dtype}. {CURE}")
    times = fetch(distinct(frame, "time"))["time"]
    times = times.filter(pc.invert(times.is_null(nan_is_null=True)))
    texts = [spelt(value) for value in times.to_pylist()]
    filled = sorted(filter(None, texts))
    zoned = _are_zoned(filled, shown)
    days = dict(zip(filled, _days(filled, shown), strict=True))
    found = pa.array(map(days.get, texts), pa.date32())
    return frame, Days(zoned, pa.table({"time": times, "day": found}))


def _shortened(text: nw.Expr) -> nw.Expr:
    """A text without its time of day, or only without its seconds if it has a zone."""
    start, zone = text.str.slice(0, UP_TO_MINUTE), text.str.replace_all(UP_TO_ZONE, "")
    has_seconds_and_zone = text.str.contains(ZONED) & text.str.contains("^.{16}:")
    without_clock = text.str.replace_all(PLAIN_CLOCK, "")
    to_the_minute = nw.concat_str(start, zone)
    return nw.when(has_seconds_and_zone).then(to_the_minute).otherwise(without_clock)


def _are_zoned(texts: Sequence[str], shown: str) -> bool:
    """Whether the texts name their zones. All must, or none."""
    examples = {is_zoned(text): text for text in texts}
    if len(examples) > 1 and moment(examples[False]):
        raise ValueError(
            f"{shown} has times with a zone, such as {examples[True]!r}, and without, "
            f"such as {examples[False]!r}. Give all their zone, or none."
        )
    return True in examples


def _days(texts: Sequence[str], shown: str) -> list[date]:
    """The day of each text, under the one reading that fits them all."""
    read = {reading: _read_until_misfit(texts, reading) for reading in READINGS}
    fitting = [days for days in read.values() if len(days) == len(texts)]
    if not fitting:
        misfit = texts[max(map(len, read.values()))]
        if any(_day(misfit, reading) for reading in READINGS):
            raise ValueError(
                f"{shown} writes its dates in more than one way, as in {texts[0]!r} "
                f"and {misfit!r}. {CURE}"
            )
        fault = f"{shown} has {misfit!r}, which is not a date."
        if COUNT.fullmatch(misfit):
            fault += " A count of days or seconds does not say its unit or its origin."
        raise ValueError(f"{fault} {CURE}")
    for text, *days in zip(texts, *fitting, strict=True):
        if len(set(days)) > 1:
            meanings = " or ".join(map(str, sorted(set(days))))
            raise ValueError(
                f"{text!r} in {shown} is ambiguous: it may be {meanings}, and no other "
                f"date there tells which. {CURE}"
            )
    return fitting[0]


def _read_until_misfit(texts: Sequence[str], reading: str) -> list[date]:
    """The days of the texts, as far as the first that a reading does not fit."""
    days = []
    for text in texts:
        day = _day(text, reading)
        if day is None:
            break
        days.append(day)
    return days


def _day(text: str, reading: str) -> date | None:
    """The day that a text means under one reading, or None."""
    if reading == "year first":
        if time := moment(text):
            text = time.partition(" ")[0]
        with suppress(ValueError):
            return date.fromisoformat(text)  # This reads 20240131 too.
    for form in READINGS[reading]:
        with suppress(ValueError):
            return datetime.strptime(SEPARATORS.sub(" ", text), form).date()
    return None
