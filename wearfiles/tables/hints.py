"""What the user says about a file, by options or in a shop file, checked. It overrides guesses.

A *role* is what a column holds, such as "due". The user *declares* one with ``--column``, or under
``[columns]`` in the shop file, which holds the options that stay the same from day to day.

A *family* is a kind of job, such as those of one material.
"""

import numbers
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias, cast

from wearcore.errors import InputError, OptionError, SizeError
from wearcore.instance import OBJECTIVES
from wearcore.limits import MAX_MACHINES
from wearcore.worktime import Calendar, Shift
from wearfiles.cells.numerals import DECIMAL_MARKS, reading
from wearfiles.tables.headings import Heading, unit_named
from wearfiles.tables.vocabulary import TIME_UNITS, Role, fold

# As on the command line, "KEY=VALUE", or a mapping.
KeyValueOption: TypeAlias = str | Iterable[str] | Mapping[Any, Any] | None

# Each of these roles is a special kind of another.
_BASE_ROLES = {"piece-time": "time", "rate": "time", "wear-rate": "wear", "machines": "machine"}
_BASE_ROLES |= {"piece-standard": "standard", "piece-actual": "actual"}
COLUMN_ROLES = (
    *("job", "due", "time", "piece-time", "rate", "quantity", "cavities", "scrap", "setup"),
    *("release", "weight", "priority", "wear", "wear-rate", "wear-family", "machine", "machines"),
    *("family", "tool", "copies", "label", "ignore"),
)
# One column may have several of these.
SHARED_ROLES = ("family", "tool", "wear-family")


class Declaration(NamedTuple):
    """What the user says that a column is: its role, its unit, and the machine that it is for."""

    role: str
    unit: str | None = None
    machine: str | None = None
    other_roles: tuple[str, ...] = ()

    @property
    def roles(self) -> tuple[str, ...]:
        """All its roles."""
        return self.role, *self.other_roles

    @property
    def base_role(self) -> Role:
        """The role of which its own is a kind, such as "time" for "piece-time", or else its own."""
        return cast(Role, _BASE_ROLES.get(self.role, self.role))

    @classmethod
    def checked(
        cls, place: str, known: Collection[str], role: str, unit: str = "", machine: str = ""
    ) -> "Declaration":
        """Return the declaration, or refuse a role that is not ``known`` or a unit unfit for it."""
        name = role.strip().lower().replace("_", "-")
        if name not in known:
            raise InputError(f"{place}: unknown role {role!r}: choose from {', '.join(known)}")
        units = ("%", "fraction") if name.startswith(("wear", "scrap")) else TIME_UNITS
        meant = "seconds" if unit in ("m:ss", "mm:ss") else unit_named(unit)
        if unit and meant not in units:
            raise InputError(f"{place}: unknown unit {unit!r}: choose from {', '.join(units)}")
        return cls(name, meant, machine or None)

    def joined(self, other: "Declaration") -> "Declaration | None":
        """Return the declaration of a column that is both, or None if none can be."""
        roles = tuple(dict.fromkeys(self.roles + other.roles))
        if set(roles) <= set(SHARED_ROLES):
            return Declaration(roles[0], other_roles=roles[1:])
        return self if self == other else None

    def without(self, taken: Collection[str]) -> "Declaration | None":
        """Return what is left once other columns have taken these roles, or None if nothing is."""
        left = [role for role in self.roles if _BASE_ROLES.get(role, role) not in taken]
        return self._replace(role=left[0], other_roles=tuple(left[1:])) if left else None


@dataclass(frozen=True)
class Hints:
    """The user's options for reading a file.

    Attributes:
        num_machines: The number of identical machines, for a table with one time column.
        columns: The declarations, by header.
        only: The values whose rows are wanted, by folded header.
        priority: The weight of each value in the priority column.
        shifts: The working hours of a week, if given.
        calendar: The working time from the plan's start, if a start is given.
        shop: The name of the shop file, if there is one.
        shop_names_columns: Whether it has ``[columns]``. Then only declared columns have a role.
        objective: The user's, which goes before the file's own.
        default_objective: For where neither the user nor the file states one.
    """

    num_machines: int | None = None
    wear_percent: bool = False
    decimal: str | None = None
    columns: dict[str, Declaration] = field(default_factory=dict)
    only: dict[str, list[str]] = field(default_factory=dict)
    priority: dict[str, float] = field(default_factory=dict)
    date_order: str | None = None
    shifts: tuple[Shift, ...] = ()
    calendar: Calendar | None = None
    shop: str | None = None
    shop_names_columns: bool = False
    objective: str | None = None
    default_objective: str = OBJECTIVES[0]

    def __post_init__(self) -> None:
        if self.decimal is not None and self.decimal not in DECIMAL_MARKS:
            raise InputError(f"decimal must be point or comma, not {self.decimal!r}")
        if (count := self.num_machines) is None:
            return
        if not isinstance(count, numbers.Integral) or count < 1:
            raise InputError(f"machines must be a whole number, 1 or more, not {count!r}")
        if count > MAX_MACHINES:
            raise SizeError(f"{count:,} machines is more than the limit of {MAX_MACHINES:,}")

    def objective_for(self, own: str | None) -> str:
        """Return the objective of a file that states this one, or none."""
        return self.objective or own or self.default_objective

    def declare(self, guessed: Heading) -> Heading:
        """Return a column's heading, given its wording and what the user has declared of it."""
        for header, declaration in self.columns.items():
            if fold(header) == fold(guessed.text):
                return self._declared_heading(guessed, declaration)
        if self.shop_names_columns and guessed.role != "format_version":
            return Heading(guessed.text)
        return guessed

    def _declared_heading(self, guessed: Heading, declared: Declaration) -> Heading:
        """Return the heading with the declared role, and what of the guess agrees with that."""
        heading = guessed
        if guessed.role != declared.base_role:
            heading = Heading(
                guessed.text, declared.base_role, per_time=guessed.per_time, batch=guessed.batch
            )
        if self.shop_names_columns:
            # Under a shop file, only our own p_ and e_ headers name a machine by their wording.
            machine = heading.machine if heading.phrase in ("p", "e") else None
            heading = replace(heading, machine=machine, per_piece=False)
        if declared.machine:
            heading = replace(
                heading, machine=declared.machine, phrase="p", phrase_first=True, quoted=True
            )
        if declared.role in ("rate", "wear-rate"):
            unit = declared.unit if declared.role == "rate" else None
            heading = replace(heading, per_time=unit or guessed.per_time or "hours")
        is_per_piece = declared.role.startswith("piece-") or declared.role == "rate"
        return replace(
            heading,
            unit=declared.unit or guessed.unit,
            per_piece=heading.per_piece or is_per_piece,
            declared=True,
            lists_machines=declared.role == "machines",
            other_roles=declared.other_roles,
        )


def column_roles(
    given: KeyValueOption,
    in_shop_file: dict[str, Declaration],
    known: Collection[str] = COLUMN_ROLES,
) -> dict[str, Declaration]:
    """Return the declarations of ``--column`` and of the shop file together, by header.

    A role that ``--column`` gives is taken from the columns that have it in the shop file.
    """
    roles = _column_option(given, known)
    taken = {role for each in roles.values() for role in (each.base_role, *each.other_roles)}
    taken -= {"label", "ignore"}
    headers = {fold(header): header for header in roles}
    kept = {}
    for header, declaration in in_shop_file.items():
        if (left := declaration.without(taken)) is None:
            continue
        if (named := headers.get(fold(header))) is None:
            kept[header] = left
        else:
            roles[named] = roles[named].joined(left) or roles[named]
    return kept | roles


def _column_option(given: KeyValueOption, known: Collection[str]) -> dict[str, Declaration]:
    """Return what ``--column`` declares, by header. A role may have a unit, as in time(min)."""
    roles: dict[str, Declaration] = {}
    for role, headers in _pairs("column", given, "ROLE=HEADER"):
        declared = Declaration.checked("--column", known, *role.rstrip(") ").split("(", 1))
        for header in map(str, as_list(headers)):
            spelling = next((each for each in roles if fold(each) == fold(header)), header)
            first = roles.get(spelling, declared)
            if (both := first.joined(declared)) is None:
                raise InputError(f"--column: {header!r} cannot be {first.role} and {declared.role}")
            roles[spelling] = both
    return roles


def wanted_values(given: KeyValueOption) -> dict[str, list[str]]:
    """Return what ``--only`` asks for: the values whose rows are kept, by folded header."""
    wanted: dict[str, list[str]] = {}
    for header, values in _pairs("only", given, "HEADER=VALUE,..."):
        parts = values.split(",") if isinstance(values, str) else as_list(values)
        wanted.setdefault(fold(header), []).extend(map(str, parts))
    return wanted


def priority_weights(given: KeyValueOption) -> dict[str, float]:
    """Return the weight that ``--priority`` gives to each value of the priority column."""
    if not isinstance(given, Mapping):
        given = [part for text in as_list(given) for part in str(text).split(",")]
    weights = {}
    for value, text in _pairs("priority", given, "VALUE=WEIGHT,..."):
        if (weight := reading(str(text), ".")) is None or not 0 <= weight < 1e100:
            cause = f"the weight of {value!r} must be 0 or more, not {text!r}"
            raise OptionError(f"--priority: {cause}", "priority")
        weights[value] = weight
    return weights


def as_list(given: Any) -> list[Any]:
    """Return an option's values as a list, whether it has none, one or several."""
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _pairs(option: str, given: KeyValueOption, form: str) -> list[tuple[str, Any]]:
    """Return an option's keys and values. ``form`` shows in an error how to write a pair."""
    if isinstance(given, Mapping):
        return [(str(name), value) for name, value in given.items()]
    parts = [str(text).partition("=") for text in as_list(given)]
    for name, sign, _ in parts:
        if not sign:
            raise OptionError(f"--{option} takes {form}, not {name!r}", option)
    return [(name, value) for name, _, value in parts]
