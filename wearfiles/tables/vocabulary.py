"""The words that headers and cells are made of, in English and Spanish.

A *role* is what a column holds, and a *phrase* is a wording of a header that suggests a role.
Phrases are stored and compared as their ``key``, so that "Due date" and "due_date" are the same.

A *service* is maintenance that restores a machine's full performance. A *family* is a kind of job,
and a *changeover* sets a machine up for another family.
"""

import re
import unicodedata
from difflib import get_close_matches
from typing import Literal, TypeAlias

# fmt: off
Role: TypeAlias = Literal[
    "job", "due", "time", "wear", "weight", "machine", "release", "quantity", "setup", "priority",
    "operation", "ready", "performance", "service", "position", "start", "format_version", "ignore",
    "label", "family", "min_performance", "set_up_for", "changeover", "downtime", "hours", "closed",
    "from", "to", "standard", "actual", "end", "tool", "copies", "cavities", "scrap", "wear-family",
    "group", "mounted", "running",
]
# fmt: on

_WORD = re.compile(r"\d+|[^\W\d_]+")
_LINKING_WORDS = frozenset({"of", "on", "in", "for", "de", "del", "en"})


def fold(text: str) -> str:
    """Return the text without letter case, accents, spaces and underscores."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(c for c in letters if not (unicodedata.combining(c) or c.isspace() or c == "_"))


def words(text: str) -> list[re.Match[str]]:
    """Return the words and numbers of the text. A capital after a small letter starts a word."""
    found: list[re.Match[str]] = []
    for word in _WORD.finditer(text):
        start, end = word.span()
        cuts = [i for i in range(start + 1, end) if text[i - 1].islower() and text[i].isupper()]
        for first, last in zip([start, *cuts], [*cuts, end], strict=True):
            found.extend(_WORD.finditer(text, first, last))
    return found


def key(text: str) -> str:
    """Return the text folded, and without punctuation or linking words such as "of"."""
    parts = [fold(word) for word in _WORD.findall(unicodedata.normalize("NFC", text))]
    return "".join(part for part in parts if part not in _LINKING_WORDS)


def _keys(phrases: str) -> tuple[str, ...]:
    """Return the key of each phrase in a list that is separated by commas."""
    return tuple(key(phrase) for phrase in phrases.split(","))


# What is left to make, which goes before the quantity that was ordered.
REMAINING = _keys(
    "remaining qty, remaining quantity, qty remaining, quantity remaining, open qty, "
    "open quantity, outstanding qty, outstanding quantity, balance qty, qty left, "
    "cantidad pendiente"
)
# Where several columns could hold the job's name, the earliest phrase here wins.
PHRASES: dict[Role, tuple[str, ...]] = {
    "job": _keys(
        "job, jobs, trabajo, trabajos, job id, job no, job number, id trabajo, n trabajo, "
        "no trabajo, numero de trabajo, job name, nombre del trabajo, task, tasks, tarea, tareas, "
        "task id, id tarea, task name, nombre de tarea, work order, orden de trabajo, order id, "
        "order no, order number, pedido, numero de pedido, numero de orden, order, orden, id, "
        "name, nombre, code, codigo, batch, lot, lote, item, part, pieza, product, producto, j, "
        "production order, prod order, manufacturing order, shop order, orden de fabricacion"
    ),
    "due": _keys(
        "due, due date, due dates, due time, due by, due at, date due, deadline, delivery date, "
        "fecha de entrega, fechas de entrega, entrega, fecha de vencimiento, vencimiento, vence, "
        "fecha limite, plazo, plazo de entrega, d, dj, dd"
    ),
    "time": _keys(
        "p, pj, t, pt, time, times, processing, processing time, processing times, process time, "
        "proc time, proc, run time, base time, job time, duration, hours, minutes, tiempo, "
        "tiempos, tiempo de proceso, tiempos de proceso, tiempo de procesamiento, tiempo base, "
        "tiempo de procesado, procesamiento, duracion, horas, minutos"
    ),
    "wear": _keys(
        "e, ej, wear, wear rate, wear factor, deterioration, deterioration rate, "
        "deterioration factor, deterioration effect, degradation, desgaste, tasa de desgaste, "
        "factor de desgaste, deterioro, tasa de deterioro, factor de deterioro, "
        "efecto de deterioro, degradacion"
    ),
    "weight": _keys(
        "weight, weights, w, wj, job weight, tardiness weight, priority weight, importance, "
        "penalty, peso, ponderacion, importancia, penalizacion, weight factor, late penalty, "
        "lateness penalty, tardiness penalty, penalty per, late penalty per, penalty per day"
    ),
    "quantity": REMAINING
    + _keys(
        "quantity, qty, order quantity, order qty, pieces, pcs, units, lot size, batch size, "
        "cantidad, piezas, unidades"
    ),
    "setup": _keys(
        "setup, setups, setup time, setup times, changeover, changeover time, preparacion, "
        "tiempo de preparacion"
    ),
    "family": _keys(
        "family, product family, part family, setup family, changeover family, familia, "
        "familia de producto"
    ),
    "tool": _keys(
        "tool, tool no, tool number, tool id, tooling, mould, mould no, mould number, mould id, "
        "mold, mold no, mold number, mold id, die, die no, fixture, molde, troquel, herramienta"
    ),
    "copies": _keys("copies"),
    "cavities": _keys("cavities, cavity count, no of cavities, number of cavities, cav, cavidades"),
    "scrap": _keys("scrap, scrap rate, scrap share, reject rate, merma, rechazo"),
    "wear-family": _keys("wear family, familia de desgaste"),
    "priority": _keys("priority, prio, rank, urgency, prioridad, urgencia"),
    "operation": _keys(
        "operation, operation no, operation number, operation id, op, op no, op seq, step, "
        "step no, routing step, stage, operacion, etapa, paso"
    ),
    "machine": _keys(
        "machine, machines, machine id, machine name, machine no, resource, workstation, "
        "maquina, maquinas, id maquina, recurso"
    ),
    "release": _keys(
        "release, release time, release date, release dates, release times, rj, earliest start, "
        "not before, available from, ready time, ready date, arrival, arrival time, arrival date, "
        "liberacion, fecha de liberacion, tiempo de liberacion, disponible desde, llegada, "
        "fecha de llegada"
    ),
    "position": _keys("position, pos, sequence, seq, posicion, secuencia"),
    "start": _keys(
        "start, start time, start date, planned start, inicio, tiempo de inicio, hora de inicio, "
        "comienzo"
    ),
    "format_version": _keys("format version"),
}
ROLES: dict[str, Role] = {phrase: role for role, known in PHRASES.items() for phrase in known}

# The machines' table has words of its own.
MACHINE_PHRASES: dict[Role, tuple[str, ...]] = {
    "machine": (*PHRASES["machine"], *_keys("name, id, nombre")),
    "ready": _keys(
        "ready, ready at, ready time, ready date, busy until, free from, free at, "
        "available from, available at, disponible desde, ocupada hasta"
    ),
    "performance": _keys(
        "performance, current performance, initial performance, q, rendimiento, desempeno"
    ),
    "service": _keys(
        "service, service time, service duration, maintenance, maintenance time, servicio, "
        "tiempo de servicio, mantenimiento, tiempo de mantenimiento"
    ),
    "min_performance": _keys(
        "min performance, minimum performance, performance min, least performance, "
        "rendimiento minimo"
    ),
    "set_up_for": (
        fold("set up for"),
        *_keys("current family, current setup, last family, familia actual"),
    ),
    "changeover": _keys("changeover, changeover time, cambio, tiempo de cambio"),
    "mounted": _keys("mounted, mounted tool"),
    "running": _keys("running, running job, running order"),
    "group": _keys("group, machine group, grupo"),
    "downtime": _keys("downtime, planned downtime, down, unavailable, paradas"),
    "hours": _keys("hours, working hours, horario"),
    "closed": _keys("closed, holidays, cerrada"),
}
SERVICES = _keys("service, service before, serviced, maintenance, servicio, mantenimiento")
LOG_PHRASES: dict[Role, tuple[str, ...]] = {
    **{role: known for role, known in PHRASES.items() if role in ("machine", "family", "start")},
    "standard": _keys("standard, standard time, std, std time, planned time, tiempo estandar"),
    "actual": _keys("actual, actual time, real, tiempo real"),
    "service": SERVICES,
    "quantity": (
        *(phrase for phrase in PHRASES["quantity"] if phrase not in REMAINING),
        *_keys("shots, cycles, ciclos, qty made, qty produced"),
    ),
    "end": _keys("end, end time, end date, finish, finish time, finish date, fin, hora de fin"),
}
# These count only in a log where no column has one of the phrases above.
LOG_FALLBACKS: dict[Role, tuple[str, ...]] = {
    "machine": _keys("press, prensa"),
    "family": PHRASES["wear-family"],
    "standard": _keys("std run, std run time, standard run, standard run time"),
    "actual": _keys("act, act time, act run, act run time, actual run, actual run time"),
    "service": _keys("pm, pm before, preventive maintenance"),
}
# Only a draft of a shop file guesses by these, since the user goes on to check it.
MACHINE_GROUPS = _keys(
    "machine group, press group, resource group, machine type, machine class, press type, "
    "press size, grupo de maquinas"
)
MATERIALS = _keys("material, resin, polymer, alloy, resina")
YES = _keys("yes, y, x, true, si, s, verdadero, service, 1")
NO = _keys("no, n, false, falso, none, never, na, ninguno, 0")

# "Setup time" and "tiempo total" are not the times of a machine called setup or total.
NOT_MACHINES = _keys(
    "setup, changeover, start, end, finish, completion, release, ready, arrival, lead, delivery, "
    "wait, waiting, queue, idle, slack, total, sum, mean, average, avg, min, max, minimum, "
    "maximum, unit, units, zone, stamp, preparacion, cambio, inicio, fin, llegada, entrega, "
    "actual, real, elapsed, spent, remaining, per unit, por unidad, unitario, "
    "maintenance, prep, note, notes, nota, notas, "
    "espera, suma, promedio, medio, minimo, maximo, unidad"
)
CHANGEOVER_NAME = re.compile("changeovers?(?:matrix|times)?|setupmatri[xz]")
ROUTINGS = "routings, or jobs of several operations, are not modelled"
NOTES = _keys("note, notes, nota, notas")
ORDERS = _keys("order, orden")
ANY_MACHINE = _keys(
    "any, all, both, tbd, tba, tbc, unassigned, not assigned, unknown, none, na, pending, "
    "cualquiera, todas, ambas, sin asignar, pendiente"
)
TOTALS = _keys(
    "total, totals, totales, subtotal, grand total, total general, sum, suma, average, mean, "
    "promedio"
)
# A column of units of measure may say that a quantity counts packs, and not single pieces.
MEASURE_HEADERS = _keys(
    "uom, um, unit, unit of measure, measure, qty unit, quantity unit, order unit, base unit, per, "
    "unidad, unidad de medida, udm"
)
ONE_PIECE = _keys("pc, pcs, piece, pieces, ea, each, unit, units, pieza, piezas, ud, uds")
PACKS = _keys(
    "dozen, doz, gross, hundred, thousand, box, pack, carton, pallet, docena, millar, caja"
)
TIME_UNITS = ("seconds", "minutes", "hours", "shifts", "days", "weeks")
UNITS = {
    spelling: unit
    for unit, spellings in {
        "%": "pct, percent, percentage, porcentaje",
        "fraction": "fraction, fraccion, 0-1",
        "seconds": "s, sec, secs, seg, seconds, segundos",
        "minutes": "min, mins, minute, minutes, minutos",
        "hours": "h, hr, hrs, hour, hours, hora, horas",
        "shifts": "shifts, turnos",
        "days": "d, day, days, dia, dias",
        "weeks": "week, weeks, wk, wks, semana, semanas",
        "mass": "kg, kgs, g, lb, lbs, t, ton, tons, tonnes, toneladas",
    }.items()
    for spelling in _keys(spellings)
}

# Real words that are one slip away from a phrase, as "height" is from "weight".
_LOOKALIKES = _keys("height, eight, freight, year, gear, tear, rear, item, tier, piso, paso")


def resembles(word: str, phrases: tuple[str, ...]) -> bool:
    """Return whether a key is, or is likely a slip for, one of the phrases of 4 letters or more."""
    long_enough = [phrase for phrase in phrases if len(phrase) > 3]
    cutoff = 0.75 if len(word) < 7 else 0.82
    return word not in _LOOKALIKES and bool(get_close_matches(word, long_enough, 1, cutoff))


def yes_or_no(text: str) -> bool | None:
    """Return True for a yes or a tick, False for a no or an empty cell, and otherwise None."""
    if key(text) in YES or text.strip() in ("\N{CHECK MARK}", "\N{HEAVY CHECK MARK}"):
        return True
    return False if key(text) in NO or text.strip() in ("", "-") else None


def says_none(text: str) -> bool:
    """Return whether the text is a dash, or a word such as "none" or "n/a", but not 0."""
    return text.strip() == "-" or (key(text) in NO and not any(map(str.isdigit, text)))
