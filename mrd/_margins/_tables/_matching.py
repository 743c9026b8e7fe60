"""Where a roster's ids meet those of a log, in the log's own engine and type.

`_design._ids` says when two ids are the same. A log may be vast and a roster is small,
so it is the roster's ids that are converted, wherever that is enough.
"""

import narwhals as nw
import pyarrow as pa
import pyarrow.compute as pc

from ..._design import _ids
from ..._design._id_lists import refuse_large_floats, refuse_twins, twins, twins_doubt
from ._engines import Frame, rewritten, written
from ._id_types import as_fractional, as_integers
from ._rosters import Roster


def meet(log: Frame, roster: Roster) -> tuple[Frame, pa.Array]:
    """Make a log's ids and a roster's equal where they are the same id.

    Returns the log, and a key for each unit of the roster. The keys have the type of
    the log's ids, and are null where that type cannot hold the id.
    """
    dtype = log.collect_schema()[roster.side]
    if dtype == nw.String:
        return _in_plain_spelling(log, roster), roster.text
    if dtype == nw.Int64:
        return log, roster.integers
    kind = nw.Schema({"id": dtype}).to_arrow()[0].type
    if roster.ids.type == kind:
        return log, roster.ids
    if dtype.is_integer():
        return log, as_integers(roster.text, kind)
    if not roster.literal:
        keys = _fractional_keys(roster.side, _plain_decimals(roster.text), kind)
        pair = twins(roster.ids, keys)  # such as "1.5" and "1.50"
        if not pair:
            return log, keys
        _doubt_or_refuse(roster, pair)
    # Literally, a float has no needless zeros, and a decimal has all those of its type.
    if dtype.is_float():
        return log, _fractional_keys(roster.side, roster.ids, kind)
    return written(log, roster.side), roster.ids


def _doubt_or_refuse(roster: Roster, pair: list[str]) -> None:
    """Deal with two ids that the log's type cannot tell apart, as `read_ids` would."""
    name = f"{roster.side}s"
    if not roster.assigned:
        refuse_twins(name, pair)
    doubt = twins_doubt(name, pair)
    if doubt not in roster.doubts:  # An earlier period meets the roster too.
        roster.doubts.append(doubt)


def _plain_decimals(text: pa.Array) -> pa.Array:
    """Decimal numbers with a digit before the mark, and no needless zeros after it."""
    return _ids.trimmed(pc.replace_substring_regex(text, r"^(-?)\.", r"\10."))


def _in_plain_spelling(log: Frame, roster: Roster) -> Frame:
    """Cut the needless zeros from a log's text, if the roster holds numbers."""
    if roster.literal:
        return log
    if getattr(roster.ids.type, "scale", 0):
        pattern, zeros = r"^-?[0-9]+\.[0-9]+$", r"\.?0+$"
    elif pc.ascii_is_decimal(pc.ascii_ltrim(roster.text, "-")).true_count:
        pattern, zeros = _ids.second_spelling(roster.ids), _ids.ZEROS
    else:
        return log
    ids = nw.col(roster.side)
    # Few ids pass the quick test, so few meet the pattern.
    padded = ids.str.ends_with("0") & ids.str.contains(pattern)
    plain = nw.when(padded).then(ids.str.replace_all(zeros, "")).otherwise(ids)
    return rewritten(log, roster.side, plain)


def _fractional_keys(side: str, text: pa.Array, kind: pa.DataType) -> pa.Array:
    """The floats or decimals that are written as `text`, and null elsewhere."""
    values = as_fractional(text, kind)
    if pa.types.is_decimal(kind):  # It is exact, but has no minus zero.
        return pc.if_else(pc.equal(text, "-0"), None, values)
    refuse_large_floats(f"the log's {side} column", values)
    # Writing a float back shows whether it lost digits.
    return pc.if_else(pc.equal(_ids.as_text(values), text), values, None)
