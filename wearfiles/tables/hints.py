"""What the user says about a file, checked. It overrides every guess."""

import numbers
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias, cast

from wearcore.errors import InputError, SizeError
from wearcore.instance import OBJECTIVES
from wearcore.limits import MAX_MACHINES
from wearcore.worktime import Calendar, Shift
from wearfiles.cells.numerals import MARKS, reading
from wearfiles.tables.headings import Heading, unit_named
from wearfiles.tables.vocabulary import TIME_UNITS, Role, fold

# As on the command line, "KEY=VALUE", or a mapping.
Pairs: TypeAlias = str | Iterable[str] | Mapping[Any, Any] | None

# These are a kind of another role.
_KINDS = {"piece-time": "time", "rate": "time", "wear-rate": "wear", "machines": "machine"}
_KINDS |= {"piece-standard": "standard", "piece-actual": "actual"}
COLUMN_ROLES = (
    *("job", "due", "time", "piece-time", "rate", "quantity", "cavities", "scrap", "setup"),
    *("release", "weight", "priority", "wear", "wear-rate", "wear-family", "machine", "machines"),
    *("family", "tool", "copies", "label", "ignore"),
)
# One column may have several of these.
SHARED_ROLES = ("family", "tool", "wear-family")


class Declared(NamedTuple):
    """What the user says that a column is, and what it is ``also``."""

    role: str
    unit: str | None = None
    machine: str | None = None
    also: tuple[str, ...] = ()

    @property
    def roles(self) -> tuple[str, ...]:
        return self.role, *self.also

    @property
    def base(self) -> Role:
        return cast(Role, _KINDS.get(self.role, self.role))

    @classmethod
    def checked(
        cls, place: str, known: Collection[str], role: str, unit: str = "", machine: str = ""
    ) -> "Declared":
        if (name := role.strip().lower().replace("_", "-")) not in known:
            raise InputError(f"{place}: unknown role {role!r}: choose from {', '.join(known)}")
        units = ("%", "fraction") if name.startswith(("wear", "scrap")) else TIME_UNITS
        meant = {"m:ss": "seconds", "mm:ss": "seconds"}.get(unit) or unit_named(unit)
        if unit and meant not in units:
            raise InputError(f"{place}: unknown unit {unit!r}: choose from {', '.join(units)}")
        return cls(name, meant, machine or None)

    def joined(self, other: "Declared") -> "Declared | None":
        """Return the declaration of a column that is both, or None if none can be."""
        roles = tuple(dict.fromkeys(self.roles + other.roles))
        if set(roles) <= set(SHARED_ROLES):
            return Declared(roles[0], also=roles[1:])
        return self if self == other else None

    def without(self, taken: Collection[str]) -> "Declared | None":
        """Return what is left once other columns have taken these roles."""
        left = [role for role in self.roles if _KINDS.get(role, role) not in taken]
        return self._replace(role=left[0], also=tuple(left[1:])) if left else None


@dataclass(frozen=True)
class Hints:
    """If a ``shop`` file names columns, no other has a role.

    The user's ``objective`` goes before the file's own, and that before the ``default_objective``.
    """

    machines: int | None = None
    wear_percent: bool = False
    decimal: str | None = None
    columns: dict[str, Declared] = field(default_factory=dict)  # by header
    only: dict[str, list[str]] = field(default_factory=dict)
    priority: dict[str, float] = field(default_factory=dict)
    date_order: str | None = None
    shifts: tuple[Shift, ...] = ()
    calendar: Calendar | None = None
    shop: str | None = None
    names_columns: bool = False
    objective: str | None = None
    default_objective: str = OBJECTIVES[0]

    def __post_init__(self) -> None:
        if self.decimal is not None and self.decimal not in MARKS:
            raise InputError(f"decimal must be point or comma, not {self.decimal!r}")
        if (count := self.machines) is None:
            return
        if not isinstance(count, numbers.Integral) or count < 1:
            raise InputError(f"machines must be a whole number, 1 or more, not {count!r}")
        if count > MAX_MACHINES:
            raise SizeError(f"{count:,} machines is more than the limit of {MAX_MACHINES:,}")

    def objective_for(self, own: str | None) -> str:
        """Return the objective of a file that states this one, or none."""
        return self.objective or own or self.default_objective

    def declare(self, heading: Heading) -> Heading:
        said = next((c for h, c in self.columns.items() if fold(h) == fold(heading.text)), None)
        if said is None:
            is_kept = not self.names_columns or heading.role == "format_version"
            return heading if is_kept else Heading(heading.text)
        role, unit = said.base, said.unit or heading.unit
        kept = heading
        if heading.role != role:
            kept = Heading(heading.text, role, per=heading.per, batch=heading.batch)
        if self.names_columns:
            ours = kept.machine if kept.phrase in ("p", "e") else None
            kept = replace(kept, machine=ours, per_piece=False)
        if said.machine:
            kept = replace(kept, machine=said.machine, phrase="p", leads=True, quoted=True)
        if said.role in ("rate", "wear-rate"):
            per = said.unit if said.role == "rate" else None
            kept = replace(kept, per=per or heading.per or "hours")
        per_piece = kept.per_piece or said.role.startswith("piece-") or said.role == "rate"
        several = said.role == "machines"
        kept = replace(kept, also=said.also)
        return replace(kept, unit=unit, per_piece=per_piece, declared=True, several=several)


def column_roles(
    given: Pairs, standing: dict[str, Declared], known: Collection[str] = COLUMN_ROLES
) -> dict[str, Declared]:
    """A role may have its unit in brackets. It displaces the ``standing`` columns of that role."""
    roles: dict[str, Declared] = {}
    for name, texts in _pairs("--column", given, "ROLE=HEADER"):
        said = Declared.checked("--column", known, *name.rstrip(") ").split("(", 1))
        for header in map(str, several(texts)):
            spelt = next((each for each in roles if fold(each) == fold(header)), header)
            first = roles.get(spelt, said)
            if (both := first.joined(said)) is None:
                raise InputError(f"--column: {header!r} cannot be {first.role} and {said.role}")
            roles[spelt] = both
    taken = {role for said in roles.values() for role in (said.base, *said.also)}
    taken -= {"label", "ignore"}
    headers = {fold(header): header for header in roles}
    kept = {}
    for header, said in standing.items():
        if (left := said.without(taken)) is None:
            continue
        if (named := headers.get(fold(header))) is None:
            kept[header] = left
        else:
            roles[named] = roles[named].joined(left) or roles[named]
    return kept | roles


def wanted_values(given: Pairs) -> dict[str, list[str]]:
    wanted: dict[str, list[str]] = {}
    for header, values in _pairs("--only", given, "HEADER=VALUE,..."):
        parts = values.split(",") if isinstance(values, str) else several(values)
        wanted.setdefault(fold(header), []).extend(map(str, parts))
    return wanted


def priority_weights(given: Pairs) -> dict[str, float]:
    if not isinstance(given, Mapping):
        given = [part for text in several(given) for part in str(text).split(",")]
    weights = {}
    for value, text in _pairs("--priority", given, "VALUE=WEIGHT,..."):
        if (weight := reading(str(text), ".")) is None or not 0 <= weight < 1e100:
            raise InputError(f"--priority: the weight of {value!r} must be 0 or more, not {text!r}")
        weights[value] = weight
    return weights


def several(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _pairs(option: str, given: Pairs, form: str) -> list[tuple[str, Any]]:
    if isinstance(given, Mapping):
        return [(str(name), value) for name, value in given.items()]
    parts = [str(text).partition("=") for text in several(given)]
    for name, sign, _ in parts:
        if not sign:
            raise InputError(f"{option} takes {form}, not {name!r}")
    return [(name, value) for name, _, value in parts]
