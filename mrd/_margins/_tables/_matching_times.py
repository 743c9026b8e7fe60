"""Where a roster's times meet those of a log.

The log's engine writes each time as text, in whatever way it likes. Its distinct texts
come back, and each is given the unit whose time it spells.
"""

import narwhals as nw
import pyarrow as pa
import pyarrow.compute as pc

from ..._design._arrow import TEXT
from ..._design._ids import all_match
from ..._design._times import TIME, is_zoned, moment
from ._engines import Frame, distinct, fetch, written
from ._id_types import TIMES
from ._rosters import Roster


def are_times(log: Frame, roster: Roster) -> bool:
    """Whether a log's ids are times, by their type or by the roster's spelling."""
    dtype = log.collect_schema()[roster.side]
    if dtype == nw.String and roster.ids.type == TEXT:
        return all_match(roster.ids, TIME)
    return dtype in TIMES


def meet_times(log: Frame, roster: Roster) -> tuple[Frame, pa.Array, pa.Array]:
    """The log with its ids as text, those texts that match, and the unit of each.

    A text matches the id that is written the same, or else the only id of its moment.
    """
    side = roster.side
    listed = roster.text.to_pylist()
    zone = any(map(is_zoned, listed))
    times = written(distinct(log, side), side, zone=zone)
    texts = fetch(times)[side].combine_chunks().unique()
    units = pc.index_in(texts, roster.text)
    if units.null_count:
        units = pc.coalesce(units, _by_moment(texts.to_pylist(), listed))
    found = units.is_valid()
    if len(texts) and len(listed) and not found.true_count:
        _refuse_one_zone(side, texts[0].as_py(), listed[0])
    return written(log, side, zone=zone), texts.filter(found), units.filter(found)


def _by_moment(texts: list[str], listed: list[str]) -> pa.Array:
    """For each text, the place of the only listed id of the same moment, or null."""
    places: dict[str | None, int | None] = {None: None}
    for place, time in enumerate(map(moment, listed)):
        places[time] = None if time in places else place
    return pa.array([places.get(moment(text)) for text in texts], pa.int32())


def _refuse_one_zone(side: str, logged: str, listed: str) -> None:
    """Refuse times of which only one table says in what zone they are."""
    if moment(logged) and moment(listed) and is_zoned(logged) != is_zoned(listed):
        raise ValueError(
            f"The log has {side}s such as {logged!r}, and the roster such as "
            f"{listed!r}. A time with a zone cannot be matched to one without. Give "
            "both tables their zone, or neither."
        )
