"""What one header cell says about its column, going by its wording alone.

A *role* is what a column holds, such as "due" or "time", and the vocabulary lists the *phrases*
that suggest each. Our own headers are ``p_<machine>`` for times and ``e_<machine>`` for wear. Other
headers may add a machine, a unit or "per piece" to a phrase, as in "Cycle time Press A (s)".
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from wearfiles.tables import vocabulary
from wearfiles.tables.vocabulary import PHRASES, ROLES, TIME_UNITS, UNITS, Role, fold, key, words

_LONGEST_HEADER = 200
_OUR_QUOTED_HEADER = re.compile(r"([pe])_'(.+)'", re.DOTALL | re.IGNORECASE)
_OUR_HEADER = re.compile(r"([pe])\s*_\s*(.+)", re.DOTALL | re.IGNORECASE)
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
_ROLES_BY_MACHINE = ("time", "wear", "setup")
# "p_j" is the literature's symbol for a time, and names no machine.
_SUBSCRIPTS = ("j", "jk", "ij")


@dataclass(frozen=True)
class Heading:
    """What a header cell says of its column.

    Attributes:
        text: The header as it is written.
        phrase: The wording that gave the role, in the form of the vocabulary.
        machine: The machine whose times, wear or setups it holds, unless it serves all.
        phrase_first: Whether the phrase stands before the machine's name, as in "Time M1".
        quoted: Whether the machine's name is exact, and so may differ from another only in case.
        per_piece: Whether it holds a time per piece, or a rate, which needs a quantity.
        declared: Whether the role is the user's word, and no guess.
        per_time: For a rate of pieces or of wear, the unit of time that it counts in.
        lists_machines: Whether a cell may list several machines.
        batch: How many pieces a time or a rate counts in: 1000 for "Hours per 1000".
        other_roles: The further roles of a column of names, such as a tool that is a family too.
    """

    text: str
    role: Role | None = None
    phrase: str = ""
    machine: str | None = None
    unit: str | None = None
    phrase_first: bool = True
    quoted: bool = False
    per_piece: bool = False
    declared: bool = False
    per_time: str | None = None
    lists_machines: bool = False
    batch: int = 1
    other_roles: tuple[str, ...] = ()


def parse_heading(cell: str) -> Heading:
    """Return what a header cell of the jobs' table or of a schedule says."""
    # A program that ignores a byte-order mark saves it as these three letters.
    text = cell.removeprefix("ï»¿").strip()
    # In our own headers, "per piece" and the like are part of the machine's name.
    is_literal = len(text) > _LONGEST_HEADER or _OUR_HEADER.fullmatch(text)
    if not is_literal and (plain := _CLOCK_FORMAT.sub("", text.translate(_WIDE_BRACKETS))) != text:
        return replace(parse_heading(plain), text=text)
    if not is_literal and (many := MANY_PIECES.search(text)):
        return _per_batch(text, many)
    # A rate, as in "Pieces per hour", "Wear/h" or "e_M1 (%/h)". Only wear keeps its machine.
    if (not is_literal or "(%/" in text) and (rate := _PER_TIME.search(text)):
        rest = _parse_phrase(text.replace(rate[0], "").strip(" _"))
        kept = rest if rest.role in ("wear", "weight", "time", "setup") else Heading(text)
        machine = rest.machine if rest.role == "wear" else None
        return replace(kept, text=text, machine=machine, per_time=unit_named(rate[1]) or "shifts")
    # A time per piece, as in "Cycle time" or "min/pc".
    if not is_literal and _PER_PIECE.search(text):
        label = _PER_PIECE.sub("", text).strip(" _")
        rest = _parse_phrase(label)
        if rest.role == "time":
            return replace(rest, text=text, per_piece=True)
        if rest.role is None and (unit := rest.unit or unit_named(label)) in TIME_UNITS:
            return Heading(text, unit=unit, per_piece=True)
    return _parse_phrase(text)


def _per_batch(text: str, many: re.Match[str]) -> Heading:
    """Return the heading of "Hours per 1000" or "1000 pcs/h": that for one piece, with a batch.

    ``many`` is where ``MANY_PIECES`` matches the text.
    """
    count = many[1] or many[2]
    batch = _NUMBER_WORDS.get(fold(count)) or int(re.sub(r"\D", "", count) or 1)
    before = text[: many.start()]
    after = text[many.end() :]
    is_rate = bool(_PER_TIME.match(after.lstrip()))
    single = parse_heading(before + (" pieces " if is_rate else " per piece ") + after)
    if single.role not in ("time", None) or not (single.per_piece or is_rate):
        single = _parse_phrase(text)
    elif many[2] and _OTHER_THING.match(after):
        single = replace(parse_heading(before), per_piece=False)
    return replace(single, text=text, batch=batch)


def _parse_phrase(text: str) -> Heading:
    """Return the role, machine and unit of a header that says nothing of pieces or rates."""
    if match := _OUR_QUOTED_HEADER.fullmatch(text):
        return Heading(text, ROLES[fold(match[1])], fold(match[1]), match[2], quoted=True)
    if len(text) > _LONGEST_HEADER:
        return Heading(text)
    label, unit = _split_unit(unicodedata.normalize("NFC", text))
    if (
        _OUR_HEADER.fullmatch(text)
        and unit == "weeks"
        and not re.search("weeks|semanas", fold(text))
    ):
        # As with "p_Day", the word is part of the machine's name.
        label = text
        unit = None
    if match := _OUR_HEADER.fullmatch(text if unit == "mass" else label):
        machine = None if match[2] in _SUBSCRIPTS else match[2]
        return Heading(text, ROLES[fold(match[1])], fold(match[1]), machine, unit)
    parts = words(label)
    if not parts or fold(parts[0][0]) in vocabulary.NOTES:
        return Heading(text)
    # "Weight (kg)" is no cost of lateness. After a time, "(t)" or "(g)" is a machine's name.
    if unit == "mass":
        if ROLES.get(fold(parts[0][0])) not in ("time", "wear"):
            return Heading(text, unit=unit)
        label = text
    # As in "Machine hours".
    if ROLES.get(key(label)) == "machine" and unit in TIME_UNITS:
        return Heading(text, "time", "time", unit=unit)
    if (phrase := key(label)) in ROLES:
        return Heading(text, ROLES[phrase], phrase, unit=unit or _implied_unit(phrase))
    if ROLES.get(phrase := key(_BRACKETS.sub("", label))) not in (None, *_ROLES_BY_MACHINE):
        return Heading(text, ROLES[phrase], phrase, unit=unit)
    # A header such as "M1" alone stands over that machine's times.
    if _NUMBERED_MACHINE.fullmatch(fold(label)):
        return Heading(text, "time", "", label, unit, phrase_first=False)
    return _parse_phrase_and_machine(text, label, unit)


def _parse_phrase_and_machine(text: str, label: str, unit: str | None) -> Heading:
    """Return the heading for "Time Press A" or "Press A time", or else one with no role.

    ``label`` is the header's ``text`` without its unit. The longest phrase in it wins.
    """
    parts = words(label)
    for part in reversed(parts[:-1]):
        phrase = key(label[: part.end()])
        rest = label[part.end() :]
        # A dot after a lone letter marks an abbreviation, as in P.O.
        if ROLES.get(phrase) in _ROLES_BY_MACHINE and (len(phrase) > 1 or rest[0] != "."):
            return _for_machine(text, phrase, _trim_machine_name(rest), unit, phrase_first=True)
    for part in parts[1:]:
        if ROLES.get(phrase := key(label[part.start() :])) in _ROLES_BY_MACHINE:
            return _for_machine(
                text, phrase, _trim_machine_name(label[: part.start()]), unit, phrase_first=False
            )
    return Heading(text, unit=unit)


def parse_machine_heading(
    cell: str, known: Mapping[Role, tuple[str, ...]] = vocabulary.MACHINE_PHRASES
) -> Heading:
    """Return what a header cell says in the machines' table, or in one with ``known`` phrases."""
    text = cell.removeprefix("ï»¿").strip()[:_LONGEST_HEADER]
    label, unit = _split_unit(unicodedata.normalize("NFKC", text).lower())
    for phrase in fold(text), key(text), key(label):
        for role, phrases in known.items():
            if phrase in phrases:
                # In "performance (min)" the word is short for minimum, and is no unit.
                has_unit = role != "min_performance" or unit == "%"
                return Heading(text, role, phrase, unit=unit if has_unit else None)
    return Heading(text, "format_version" if key(text) in PHRASES["format_version"] else None)


def is_note(header: str) -> bool:
    """Return whether a header begins with the word "note", so that its column is never read."""
    return key(re.split(r"[\W_]", header[:_LONGEST_HEADER])[0]) in vocabulary.NOTES


def machine_labels(machines: Sequence[str]) -> list[str]:
    """Return what to write after ``p_`` and ``e_``: each name, quoted if it would be misread."""
    spellings = Counter(map(fold, machines))

    def is_safe(name: str) -> bool:
        """Return whether the name reads back as itself, and as no other, without quotes."""
        is_exact = parse_heading(f"p_{name}").machine == name
        return is_exact and spellings[fold(name)] == 1 and key(name) not in vocabulary.TOTALS

    return [name if is_safe(name) else f"'{name}'" for name in machines]


def unit_named(text: str) -> str | None:
    """Return the unit that the text spells, such as "hours" for "hrs", or None."""
    return "%" if "%" in text and not key(text) else UNITS.get(key(text))


def _split_unit(text: str) -> tuple[str, str | None]:
    """Return the header without its unit, and that unit or None."""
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
    """Return the unit of a phrase that is itself one, such as "hours". A short one is a symbol."""
    return UNITS.get(phrase) if len(phrase) > 3 else None


def _for_machine(
    text: str, phrase: str, machine: str, unit: str | None, phrase_first: bool
) -> Heading:
    """Return the heading of one machine's column, unless ``machine`` is an ordinary word."""
    role = ROLES[phrase]
    name = key(machine)
    unit = unit or _implied_unit(phrase)
    if name in vocabulary.NOT_MACHINES or not machine.strip():
        return Heading(text, unit=unit)
    # "Machine time" and "Duration hours" serve all machines.
    if len(phrase) > 1 and ROLES.get(name) in ("machine", role) and len(name) > 3:
        return Heading(text, role, phrase, unit=unit)
    return Heading(text, role, phrase, machine, unit, phrase_first)


def _trim_machine_name(name: str) -> str:
    """Return the name without the punctuation or brackets that part it from the phrase."""
    name = " ".join(name.split()).strip(" _-:/.,([" if name.endswith(("(", "[")) else " _-:/.,")
    return match[1].strip() if (match := _BRACKETS.fullmatch(name)) else name
