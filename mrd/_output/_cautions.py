"""The analysis's concerns in words, and the raising of a result's warnings."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple, TypeAlias

from .._inference import _concerns as concerns
from .._inference._analysis import Analysis
from .._inference._diagnostics import FEW_UNITS, SKEW_LIMIT, diagnose
from .._inference._options import LEAST_LEVEL, Options
from .._inference._resampling import diagnose_resampled
from .._inference._scale import Scale
from .._messages import Caution, InferenceWarning, Message, option
from ._wording import type_names

# Names a unit, given its side ("buyer" or "seller"), its arm and its place in that arm.
Namer: TypeAlias = Callable[[str, int, int], str]

NO_INTERVAL = "No interval or p-value for"


class Sentence(NamedTuple):
    """A warning of some kind. The contrasts' names go between its start and reason."""

    kind: str
    start: str
    reason: str


def announce(cautions: Sequence[Caution]) -> None:
    """Raise each as an `InferenceWarning`, from the line that called the verb."""
    for caution in cautions:
        warnings.warn(caution, InferenceWarning, stacklevel=3)


def level_warnings(options: Options) -> tuple[Caution, ...]:
    """A warning if the confidence level looks like a rate of false alarms."""
    if options.confidence_level >= LEAST_LEVEL:
        return ()
    alpha = float(options.confidence_level)
    caution = Caution(
        option("confidence_level"),
        f" is {alpha:g}, so intervals are meant to miss the truth more often than they "
        f"cover it. If you meant false alarms at a rate of {alpha:g}, give "
        f"{1 - alpha:g}.",
        kind="low level",
    )
    return (caution,)


def cautions_of(
    analysis: Analysis, name_unit: Namer, *, rows_missing: bool = False
) -> list[Caution]:
    """One experiment's warnings. Contrasts with a like concern share one."""
    alike: dict[Hashable, dict[str, concerns.Concern]] = defaultdict(dict)
    for name, found in analysis.comparisons.items():
        test = analysis.resampled.get(name)
        own = list(diagnose_resampled(found, test) if test else diagnose(found))
        for concern in own:
            if not _is_a_symptom(concern, own, rows_missing):
                alike[_cause(concern)][name] = concern
    cautions = []
    for named in alike.values():
        worst = max(named.values(), key=_severity)
        kind, start, reason = _in_words(worst, analysis.scale, name_unit)
        opening = f"{start} {', '.join(named)}: "
        cause = f"{type(worst).__name__} {getattr(worst, 'side', '')}"
        caution = Caution(opening, reason, kind=kind, contrasts=named, cause=cause)
        cautions.append(caution)
    return cautions


def _is_a_symptom(
    concern: concerns.Concern, others: Sequence[concerns.Concern], rows_missing: bool
) -> bool:
    """Whether another warning names its cause: a gap in the log, or one giant."""
    if rows_missing:
        shapes = concerns.Skew | concerns.DominantUnit | concerns.Product
        return isinstance(concern, shapes)
    dominated = [c.side for c in others if isinstance(c, concerns.DominantUnit)]
    return isinstance(concern, concerns.Skew) and concern.side in dominated


def _cause(concern: concerns.Concern) -> Hashable:
    """What concerns have in common if they differ only in degree."""
    match concern:
        case concerns.Skew(side):
            return concerns.Skew, side
        case concerns.FewUnits():
            return concerns.FewUnits
    return concern


def _severity(concern: concerns.Concern) -> float:
    match concern:
        case concerns.Skew(score=score):
            return score
        case concerns.FewUnits(size):
            return -size
    return 0


def _in_words(concern: concerns.Concern, scale: Scale, name_unit: Namer) -> Sentence:
    shape = scale.observed.shape
    or_a_cap = Message(", or to give a ", option("cap"))
    if scale.metric.denominator is not None:  # A cap would bias a ratio.
        or_a_cap = Message()
    to_adjust = ", to adjust for the past" if scale.metric.covariate is None else ""
    reason: str
    match concern:
        case concerns.LoneUnit(side, arm):
            role = f" ({('control', 'treated')[arm]})" if shape == (2, 2) else ""
            reason = (
                f"{side} arm {arm}{role} has only one unit, and a variance needs at "
                "least two."
            )
            return Sentence("no interval", NO_INTERVAL, reason)
        case concerns.NoVariation():
            reason = (
                "every row and column term of the variance is zero, up to rounding "
                "error, so the data says nothing of how units differ. Check that the "
                "outcome varies from unit to unit."
            )
            return Sentence("no interval", NO_INTERVAL, reason)
        case concerns.NoVariance():
            reason = Message(
                "the variance estimate is zero or negative, up to rounding error. ",
                option("variance", "guarded"),
                " has a floor that avoids this.",
            )
            return Sentence("no interval", NO_INTERVAL, reason)
        case concerns.NotPositive(types, None):
            reason = Message(
                "the proportional scale needs a positive mean in each type compared, "
                f"and there is none in {type_names(types, shape)}. Use ",
                option("scale", "additive"),
                ".",
            )
            return Sentence("not positive", NO_INTERVAL, reason)
        case concerns.NotPositive(types, covariate):
            reason = Message(
                f"{covariate!r} has no positive mean in {type_names(types, shape)}, so "
                "it cannot be divided out. Check that it covers every type, or leave "
                "out ",
                option("coefficient"),
                ".",
            )
            return Sentence("not positive", NO_INTERVAL, reason)
        case concerns.CrossedZero():
            reason = Message(
                "the adjustment takes a type's denominator across zero. Use ",
                option("scale", "proportional"),
                ", which divides where this scale subtracts.",
            )
            return Sentence("no interval", "No estimate for", reason)
        case concerns.FewUnits(size):
            reason = Message(
                f"an arm has only {size}. With fewer than {FEW_UNITS} the normal "
                "approximation is rough, so treat intervals as a guide. For the ATE "
                "and the spillovers, ",
                option("interval", "randomization"),
                " does without it.",
            )
            return Sentence("few units", "Few units for", reason)
        case concerns.Skew(side, score):
            reason = Message(
                f"the skew score is {score:.2f}, above {SKEW_LIMIT}. A few large "
                f"{side}s can miss the small arm, and intervals may then mislead. To "
                "see whether they do, run ",
                Message("mrd.replay", command_line="mrd replay"),
                f" on your history. It helps to split evenly{to_adjust}",
                or_a_cap,
                ". For the ATE and the spillovers, ",
                option("interval", "randomization"),
                " allows for the skew.",
            )
            return Sentence("skew", f"Skewed {side}s for", reason)
        case concerns.DominantUnit(side, arm, place):
            reason = Message(
                f"{name_unit(side, arm, place)} holds over half of the variation among "
                f"{side}s, so the result hangs on its arm. Check its data. To see "
                "whether the conclusion stands, it helps to leave the unit out",
                or_a_cap,
                ".",
            )
            return Sentence("dominant unit", f"One {side} dominates", reason)
        case concerns.TooFewAssignments(count, listed, needed):
            reason = _too_few(count, listed, needed)
            return Sentence("infinite end", "No finite interval for", reason)
        case concerns.NothingTooFar(ends, multiplies):
            start = f"No {' or '.join(ends)} end for"
            return Sentence("infinite end", start, _too_far(ends, multiplies))
        case concerns.NothingKept(multiplies):
            form = "multiplies every pair by" if multiplies else "adds to every pair"
            reason = (
                f"the test rejects every effect that {form} one number, so the effect "
                "probably differs from pair to pair. Try the other scale."
            )
            return Sentence("no interval", NO_INTERVAL, reason)
        case concerns.EndlessLift():
            reason = (
                "the test keeps an effect which, once undone, leaves cc no positive "
                "mean to divide by."
            )
            return Sentence("infinite end", "An infinite end for the lift of", reason)
        case concerns.Product():
            reason = Message(
                "the interaction is nearly a buyer's trait times a seller's, with "
                "little noise in single pairs. The estimate is then not normal, and a "
                "95% interval may cover only about 90%, however large the market. ",
                option("variance", "young"),
                " gives a wider one that covers there.",
            )
            return Sentence("product", "Interval may be short for", reason)
    raise NotImplementedError(f"{concern} has no wording.")


def _too_few(count: int, listed: bool, needed: int) -> str:
    need = f"At this level, the test needs {needed:,} to reject any effect"
    if listed:
        return Message(
            f"the arms allow only {count:,} assignments. {need}. It takes more units, "
            "or a lower ",
            option("confidence_level"),
            ".",
        )
    return Message(
        f"only {count:,} assignments were compared. {need}. Raise ",
        option("n_resamples"),
        f" to at least {needed - 1:,}.",
    )


def _too_far(ends: Sequence[str], multiplies: bool) -> str:
    size = {"lower": "however low", "upper": "however high"}
    reason = (
        f"the test cannot reject an effect {' or '.join(size[end] for end in ends)}. "
        "So few units hold the outcome that chance alone could have put them in one "
        "arm. A longer period or a more even split gives it more to go on."
    )
    if multiplies and "lower" in ends:
        reason += " The lift still stops at -100%."
    return reason
