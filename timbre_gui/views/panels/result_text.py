"""What the list and the result panel say about a sound."""

import re
from collections.abc import Sequence

from engine.analysis.sound import SILENT, TOO_SHORT, UNPITCHED
from engine.core.instruments import DRUMS, OTHER_FAMILY
from engine.core.wording import counted, tuning_text
from engine.detection.corrections import line_up_between
from engine.detection.lineup import TOO_DENSE
from engine.detection.types import Player
from engine.model.types import Model
from engine.recognition.types import Ranking, Verdict
from engine.recognition.verdict import REASONS, SURE
from timbre_gui.state.sounds import Region, SoloResult, SoundEntry, State
from timbre_gui.state.wording import capitalised, clock, percent

_ADVICE = {
    SILENT: "Nothing can be heard in this recording.",
    TOO_SHORT: "A note needs about a tenth of a second to be recognised.",
    UNPITCHED: "Only pitched instruments and the voice can be named.",
    REASONS["speech"]: "A voice is named once it sings.",
    REASONS["drums"]: "Only pitched instruments and the voice can be named.",
    REASONS["other"]: "If it is one, Model ▸ Add an Instrument can teach it.",
}
_NOTHING_YET = (SILENT, TOO_SHORT, UNPITCHED)


def state_text(entry: SoundEntry) -> str:
    """Why a sound has no result to show yet; empty once it has one."""
    if entry.is_live and (entry.result is None or entry.result.reason in _NOTHING_YET):
        return "Listening…"
    if entry.state is not State.DONE:
        return {
            State.WAITING: "Waiting…",
            State.ANALYSING: "Analysing…",
            State.CANCELLED: "Cancelled",
            State.FAILED: capitalised(entry.error),
            State.MISSING: "File not found",
        }[entry.state]
    if entry.is_ensemble and entry.detection is None:
        return capitalised(entry.detection_error) or "Finding the line-up…"
    return ""


def row_summary(entry: SoundEntry) -> tuple[list[str], str, str]:
    """The players to show as dots, the text beside them, and the confidence."""
    if text := state_text(entry):
        return [], text, ""
    if entry.is_ensemble and entry.detection:
        names = [player.name for player in entry.detection.players]
        text = ", ".join(names) or entry.detection.reason or "no instrument"
        return names, capitalised(text), ""
    assert entry.solo is not None
    verdict = entry.solo.verdict
    if verdict.instrument is None:
        return [], capitalised(verdict.summary), ""
    return [verdict.instrument], capitalised(verdict.summary), percent(verdict.confidence)


def region_headline(
    entry: SoundEntry, region: Region, judged: SoloResult | None, error: str
) -> tuple[str, str, Ranking]:
    """`headline` for a region. That of an ensemble counts who has notes in it."""
    where = f"Region {region.text}"
    if entry.is_ensemble and entry.detection:
        listed = line_up_between(entry.detection, *region)
        players = [player for player in listed if player.has_notes]
        drums = " The drums are those of the whole sound." * (len(players) < len(listed))
        return _count(players) if players else "No instrument", f"{where} alone.{drums}", ()
    if judged is None or entry.solo is None:
        return "Cannot analyse" if error else "Analysing…", f"{where}. {capitalised(error)}", ()
    verdict, whole = judged.verdict, f"The whole sound: {entry.solo.verdict.summary}."
    if verdict.instrument is None:
        return "No instrument", f"{where}: {verdict.reason}. {whole}", ()
    return capitalised(verdict.summary), f"{where} alone. {whole}", verdict.ranking


def headline(entry: SoundEntry, index: int | None) -> tuple[str, str, Ranking]:
    """The title, the line below it, and the ranking behind them."""
    if entry.state is State.FAILED:
        return "Cannot analyse", f"{state_text(entry)}.", ()
    if entry.state is State.MISSING:
        return state_text(entry), "It has been moved, renamed or deleted.", ()
    if entry.is_ensemble and entry.detection_error:
        return "No line-up", f"{state_text(entry)}.", ()
    if state_text(entry) or entry.solo is None:
        return state_text(entry), "", ()
    verdict, notes = entry.solo.verdict, entry.notes
    facts = [counted(len(notes.spans), "note"), _length(verdict.duration_s)]
    if entry.is_live:
        facts = ["live"]
    if entry.result and (tuning := tuning_text(entry.result.tuning_hz)):
        facts.append(unbroken_tuning(tuning))
    facts += ["corrected"] if entry.corrections and entry.has_roll else []
    facts += [entry.origin] if entry.origin not in ("file", "live") else []
    if entry.is_ensemble and entry.detection:
        if not entry.detection.players:
            return _no_instrument(entry.detection.reason)
        count = _count(entry.detection.players)
        if TOO_DENSE in entry.detection.warnings:
            return "Too dense to follow", " · ".join([f"Perhaps {count}", *facts]), ()
        return count, capitalised(" · ".join(facts)), ()
    if index is not None and (ranking := _note_ranking(entry, verdict, index)):
        name, probability = ranking[0]
        detail = f"Note {index + 1} alone. The whole sound: {verdict.summary}."
        return capitalised(name if probability >= SURE else f"perhaps {name}"), detail, ranking
    if verdict.instrument is None:
        return _no_instrument(verdict.reason)
    # An unsure title names its family itself, or spans two.
    if verdict.confidence >= SURE and verdict.family and verdict.family != OTHER_FAMILY:
        facts.insert(0, verdict.family)
    return capitalised(verdict.summary), capitalised(" · ".join(facts)), verdict.ranking


def result_warnings(entry: SoundEntry, model: Model) -> list[str]:
    """The analysis's own warnings, and those for choices that the model cannot follow."""
    found = entry.result.warnings if entry.result else ()
    warnings = [re.sub(r"\(--threshold [\d.]+\)", "in Model ▸ Advanced", text) for text in found]
    advice = f"{TOO_DENSE}. Saying who plays may help"
    warnings = [advice if text == TOO_DENSE else text for text in warnings]
    lacking = [name for name in entry.possible or () if name not in model.names]
    if entry.is_ensemble and entry.line_up and not entry.line_up_in(model):
        unknown = dict.fromkeys(n for n in entry.line_up if n not in (*model.names, DRUMS))
        warnings.append(f"this model lacks {', '.join(unknown)}, so your line-up is not used")
    if entry.corrections and entry.detection_error and not entry.is_ensemble:
        warnings.append(f"your corrections are kept, but not used: {entry.detection_error}")
    if lacking and entry.is_ensemble and not entry.line_up_in(model):
        instead = "the rest are" if entry.possible_in(model) else "all its instruments are"
        warnings.append(
            f"this model lacks {', '.join(lacking)}, which you asked for; {instead} looked for"
        )
    return warnings


def unbroken_tuning(text: str) -> str:
    """`text`, with no line break allowed inside "A = 450 Hz"."""
    return re.sub(r"A = \d+ Hz", lambda tuning: tuning[0].replace(" ", "\u00a0"), text)


def _note_ranking(entry: SoundEntry, verdict: Verdict, index: int) -> Ranking:
    """A note of a solo's piano roll has a verdict if the same note was judged."""
    if not entry.has_roll:
        return entry.notes.rankings[index]
    span = entry.notes.spans[index]
    middle_s = span.onset_s + span.duration_s / 2
    then = (n for n in verdict.notes if n.span.onset_s <= middle_s < n.span.offset_s)
    return next((note.ranking for note in then if note.span.midi == span.midi), ())


def _count(players: Sequence[Player]) -> str:
    is_repeated = len({player.instrument for player in players}) < len(players)
    return counted(len(players), "player" if is_repeated else "instrument")


def _no_instrument(reason: str | None) -> tuple[str, str, Ranking]:
    text = f"{capitalised(reason)}. {_ADVICE.get(reason, '')}".strip() if reason else ""
    return "No instrument", text, ()


def _length(duration_s: float) -> str:
    return f"{duration_s:.1f} s" if duration_s < 60 else clock(duration_s, decimals=0)
