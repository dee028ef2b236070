"""What one header cell says about its column."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from wearfiles.tables import vocabulary
from wearfiles.tables.vocabulary import PHRASES, ROLES, TIME_UNITS, UNITS, Role, fold, key, words

_LONGEST = 200
_QUOTED = re.compile(r"([pe])_'(.+)'", re.DOTALL | re.IGNORECASE)
_STANDARD = re.compile(r"([pe])\s*_\s*(.+)", re.DOTALL | re.IGNORECASE)
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_LAST_WORD = re.compile(r"[\s_,/]+(?:(?:in|en)[\s_]+)?([^\W\d_]{3,})$", re.IGNORECASE)
_NUMBERED_MACHINE = re.compile(r"(m|machine|maquina|maq)[.-]?\d+")
_WIDE_BRACKETS = str.maketrans("\uff08\uff09", "()")
_CLOCK_FORMAT = re.compile(r"[(\[](?:h+:mm(?::ss)?|mm:ss)[)\]]", re.IGNORECASE)
_MASS = re.compile(r"[\s_]+(?:kg|lbs?)$", re.IGNORECASE)
_PER_PIECE = re.compile(
    r"(?:(?<![a-z])(?:per|por)[\s_]*|/\s*)(?:piece|pcs?|unit|part|item|ea|each|pieza|unidad)(?![a-z])"
    r"|(?<![a-z])(?:(?:cycle|piece|unit)(?=[\s_]*(?:time|[(\[]|min|sec|h))|de ciclo|unitario)",
    re.IGNORECASE,
)
_NUMBER_WORDS = {"dozen": 12, "hundred": 100, "thousand": 1000, "k": 1000}
_NUMBER_WORDS |= {"docena": 12, "cien": 100, "ciento": 100, "mil": 1000, "millar": 1000}
_COUNT = rf"[1-9]\d{{0,2}}(?:[,.' ]\d{{3}}){{1,2}}|[1-9]\d{{0,8}}|{'|'.join(_NUMBER_WORDS)}"
_PIECES = r"[\s_]*(?:pieces?|pcs?|units?|parts?|items?|ea|piezas?|unidades)(?![a-z])"
_PER = r"(?<![a-z])(?:per|por)[\s_]*"
# As in "per 1000", "/100 pcs" or "(1000 pcs". Elsewhere, a number is more likely a machine's.
MANY_PIECES = re.compile(
    rf"(?:{_PER}|/\s*|(?<=[(\[])|^)({_COUNT}){_PIECES}(?![\s_]*time)"
    rf"|(?:{_PER}|/\s*(?=10[,.' ]?0+\b))({_COUNT})(?![^\W_]|[.,]\d)",
    re.IGNORECASE,
)
# After "per 1000", a word may be what is counted, as "kg" is. "M1" can only be a machine.
_OTHER_THING = re.compile(r"[\s_]*[^\W\d_]+\b(?!\s*\d)")
_PER_TIME = re.compile(
    r"(?i)(?:/|(?<![a-z])(?:per|por|an?)[\s_])\s*(s|sec|min|minute|h|hr|hour|hora|day|shift)\b"
)
_BY_MACHINE = ("time", "wear", "setup")
_SUBSCRIPTS = ("j", "jk", "ij")


@dataclass(frozen=True)
class Heading:
    """``machine`` is set for the times or wear of one machine, and is exact if ``quoted``.

    ``phrase`` is the wording that gave the role; it ``leads`` if it comes before the machine. A
    ``declared`` role is the user's word, and no guess. Pieces, or wear, may be ``per`` a unit of
    time. A time per piece, or a rate, counts in a ``batch`` of that many. A cell may list
    ``several`` machines. A column of names may ``also`` have other roles.
    """

    text: str
    role: Role | None = None
    phrase: str = ""
    machine: str | None = None
    unit: str | None = None
    leads: bool = True
    quoted: bool = False
    per_piece: bool = False
    declared: bool = False
    per: str | None = None
    several: bool = False
    batch: int = 1
    also: tuple[str, ...] = ()


def parse_heading(cell: str) -> Heading:
    # A program that ignores a byte-order mark saves it as these three letters.
    text = cell.removeprefix("ï»¿").strip()
    is_ours = len(text) > _LONGEST or _STANDARD.fullmatch(text)
    if not is_ours and (plain := _CLOCK_FORMAT.sub("", text.translate(_WIDE_BRACKETS))) != text:
        return replace(parse_heading(plain), text=text)
    if not is_ours and (many := MANY_PIECES.search(text)):
        return _per_batch(text, many)
    if (not is_ours or "(%/" in text) and (rate := _PER_TIME.search(text)):
        rest = _parse(text.replace(rate[0], "").strip(" _"))
        kept = rest if rest.role in ("wear", "weight", "time", "setup") else Heading(text)
        machine = rest.machine if rest.role == "wear" else None
        return replace(kept, text=text, machine=machine, per=unit_named(rate[1]) or "shifts")
    if not is_ours and _PER_PIECE.search(text):
        rest = _parse(label := _PER_PIECE.sub("", text).strip(" _"))
        if rest.role == "time":
            return replace(rest, text=text, per_piece=True)
        if rest.role is None and (unit := rest.unit or unit_named(label)) in TIME_UNITS:
            return Heading(text, unit=unit, per_piece=True)
    return _parse(text)


def _per_batch(text: str, many: re.Match[str]) -> Heading:
    """Read "Hours per 1000" or "1000 pcs/h" as the same header for one piece, with a batch."""
    count = many[1] or many[2]
    batch = _NUMBER_WORDS.get(fold(count)) or int(re.sub(r"\D", "", count) or 1)
    before, after = text[: many.start()], text[many.end() :]
    is_rate = bool(_PER_TIME.match(after.lstrip()))
    single = parse_heading(before + (" pieces " if is_rate else " per piece ") + after)
    if single.role not in ("time", None) or not (single.per_piece or is_rate):
        single = _parse(text)
    elif many[2] and _OTHER_THING.match(after):
        single = replace(parse_heading(before), per_piece=False)
    return replace(single, text=text, batch=batch)


def _parse(text: str) -> Heading:
    if match := _QUOTED.fullmatch(text):
        return Heading(text, ROLES[fold(match[1])], fold(match[1]), match[2], quoted=True)
    if len(text) > _LONGEST:
        return Heading(text)
    label, unit = _split_unit(unicodedata.normalize("NFC", text))
    if _STANDARD.fullmatch(text) and unit == "weeks" and not re.search("weeks|semanas", fold(text)):
        label, unit = text, None  # As with "p_Day", this is part of the name.
    if match := _STANDARD.fullmatch(text if unit == "mass" else label):
        machine = None if match[2] in _SUBSCRIPTS else match[2]
        return Heading(text, ROLES[fold(match[1])], fold(match[1]), machine, unit)
    parts = words(label)
    if not parts or fold(parts[0][0]) in vocabulary.NOTES:
        return Heading(text)
    if unit == "mass":
        if ROLES.get(fold(parts[0][0])) not in ("time", "wear"):
            return Heading(text, unit=unit)
        label, parts = text, words(text)
    if ROLES.get(key(label)) == "machine" and unit in TIME_UNITS:
        return Heading(text, "time", "time", unit=unit)
    if (phrase := key(label)) in ROLES:
        return Heading(text, ROLES[phrase], phrase, unit=unit or _implied_unit(phrase))
    if ROLES.get(phrase := key(_BRACKETS.sub("", label))) not in (None, *_BY_MACHINE):
        return Heading(text, ROLES[phrase], phrase, unit=unit)
    if _NUMBERED_MACHINE.fullmatch(fold(label)):
        return Heading(text, "time", "", label, unit, leads=False)
    for part in reversed(parts[:-1]):
        phrase, rest = key(label[: part.end()]), label[part.end() :]
        # A dot after a lone letter marks an abbreviation, as in P.O.
        if ROLES.get(phrase) in _BY_MACHINE and (len(phrase) > 1 or rest[0] != "."):
            return _for_machine(text, phrase, _trim(rest), unit, leads=True)
    for part in parts[1:]:
        if ROLES.get(phrase := key(label[part.start() :])) in _BY_MACHINE:
            return _for_machine(text, phrase, _trim(label[: part.start()]), unit, leads=False)
    return Heading(text, unit=unit)


def parse_machine_heading(
    cell: str, known: Mapping[Role, tuple[str, ...]] = vocabulary.MACHINE_PHRASES
) -> Heading:
    """A header cell of the machines' table, or of another that has few columns."""
    text = cell.removeprefix("ï»¿").strip()[:_LONGEST]
    label, unit = _split_unit(unicodedata.normalize("NFKC", text).lower())
    for phrase in fold(text), key(text), key(label):
        for role in (role for role, phrases in known.items() if phrase in phrases):
            return Heading(
                text, role, phrase, unit=None if role == "min_performance" and unit != "%" else unit
            )
    return Heading(text, "format_version" if key(text) in PHRASES["format_version"] else None)


def machine_labels(machines: Sequence[str]) -> list[str]:
    """What to write after ``p_`` and ``e_``: each name, in quotes if it would be misread."""
    spellings = Counter(map(fold, machines))

    def is_safe(name: str) -> bool:
        is_exact = parse_heading(f"p_{name}").machine == name
        return is_exact and spellings[fold(name)] == 1 and key(name) not in vocabulary.TOTALS

    return [name if is_safe(name) else f"'{name}'" for name in machines]


def unit_named(text: str) -> str | None:
    return "%" if "%" in text and not key(text) else UNITS.get(key(text))


def _split_unit(text: str) -> tuple[str, str | None]:
    for match in _BRACKETS.finditer(text):
        # "Time (D)" is machine D's; "time (d)" is in days.
        is_initial = len(match[1]) == 1 and match[1].isupper()
        if (unit := unit_named(match[1])) and not is_initial:
            return (text[: match.start()] + text[match.end() :]).strip(" _"), unit
    if "%" in text:
        return text.replace("%", "").strip(" _,"), "%"
    if _MASS.search(text):
        return _MASS.sub("", text), "mass"
    last = _LAST_WORD.search(text)
    # "p_Day" and "p_Night" are two machines.
    if last and fold(last[1]) not in ("day", "dia") and (unit := unit_named(last[1])):
        return text[: last.start()], unit
    return text, None


def _implied_unit(phrase: str) -> str | None:
    return UNITS.get(phrase) if len(phrase) > 3 else None


def _for_machine(text: str, phrase: str, machine: str, unit: str | None, leads: bool) -> Heading:
    role, name = ROLES[phrase], key(machine)
    unit = unit or _implied_unit(phrase)
    if name in vocabulary.NOT_MACHINES or not machine.strip():
        return Heading(text, unit=unit)
    if len(phrase) > 1 and ROLES.get(name) in ("machine", role) and len(name) > 3:
        return Heading(text, role, phrase, unit=unit)
    return Heading(text, role, phrase, machine, unit, leads)


def _trim(name: str) -> str:
    name = " ".join(name.split()).strip(" _-:/.,([" if name.endswith(("(", "[")) else " _-:/.,")
    return match[1].strip() if (match := _BRACKETS.fullmatch(name)) else name
