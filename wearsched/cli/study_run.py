"""Runs a study to its end, showing its progress, and writes its results and its report.

A study's *design* lists its *cases*, which are its instances. The *store* in its folder keeps a
*record* of each case as it finishes, so that a study that was stopped can be resumed.
"""

import time
from collections.abc import Generator, Mapping
from contextlib import closing
from datetime import timedelta
from pathlib import Path
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from benchmarks.cases import Case
from benchmarks.reference import Entry
from benchmarks.study.cluster import run_on_cluster
from benchmarks.study.design import Design
from benchmarks.study.local import compile_for, run_locally
from benchmarks.study.measures import Measures
from benchmarks.study.plan import check_design, pending_tasks
from benchmarks.study.record import Record
from benchmarks.study.results import RESULTS_FILE, write_results
from benchmarks.study.store import Store, open_store
from benchmarks.study.work import Finished, Outcome
from wearcore.atomic import check_writable
from wearcore.errors import InputError
from wearcore.schedule import some_of
from wearsched.cli.interrupts import Interrupts
from wearsched.cli.progress import CompilingNotice
from wearsched.cli.streams import notify, print_result, stderr_is_terminal, tell
from wearsched.output.text import count
from wearsched.report.summary import plain_summary

# So many unfinished instances point to a fault that all the others would meet too.
_MOST_UNFINISHED = 10
_MOST_SECONDS_BETWEEN_LOG_LINES = 60


def run_study(
    design: Design, optima: Mapping[Case, Entry], folder: Path, workers: int, scheduler: str | None
) -> None:
    """Run the cases that the folder still lacks, and then write the results and the report.

    They run on the Dask ``scheduler`` if there is one, or else in local processes. ``optima`` are
    those already known. What has finished is written even after Ctrl-C. If any case fails to
    finish, ``InputError`` is raised at the end.
    """
    check_design(design, optima)
    total = len(design.cases())
    with open_store(folder, design.settings(), notify, design.earlier_settings()) as store:
        store.note_instance_files(design.checksums(), notify)
        check_writable(folder / RESULTS_FILE)
        tasks = pending_tasks(design, optima, store.records)
        if done := total - len(tasks):
            tell(f"Resuming: {done:,} of {count(total, 'instance')} already finished")
        try:
            if tasks and scheduler is not None:
                _store_outcomes(run_on_cluster(tasks, scheduler, notify), store, done, total)
            elif tasks:
                with Interrupts(), closing(CompilingNotice()) as notice:
                    compile_for(tasks, notice.say)
                _store_outcomes(run_locally(tasks, workers), store, done, total)
        except KeyboardInterrupt:
            kept = f"{len(_finished_records(design, store)):,} of {count(total, 'instance')}"
            tell(f"Interrupted, with {kept} finished. The same command resumes.")
            raise
        finally:
            if records := _finished_records(design, store):
                write_results(records, design, folder)
        if records:
            _report(Measures(records), design, store)
    if len(records) < total:
        raise InputError(
            f"{total - len(records):,} of {count(total, 'instance')} did not finish, for the "
            "reasons above. The same command tries them again"
        )


def _store_outcomes(
    outcomes: Generator[Outcome, None, None], store: Store, done: int, total: int
) -> None:
    """Store each finished case as it arrives, and report each that did not finish.

    It gives up after too many of those. ``done`` of the ``total`` cases finished in earlier runs.
    """
    unfinished = 0
    with closing(outcomes), _StudyProgress(done, total) as progress:
        for outcome in outcomes:
            if isinstance(outcome, Finished):
                store.add(outcome.record, outcome.environment, outcome.certificate)
                if (check := outcome.record.check) and check.failure:
                    tell(f"Not certified: {outcome.record.case}: {check.failure}")
                progress.advance()
                continue
            tell(f"Unfinished: {outcome.case}: {outcome.cause}")
            unfinished += 1
            if unfinished == _MOST_UNFINISHED:
                return


def _finished_records(design: Design, store: Store) -> list[Record]:
    """Return the stored records of the design's cases, in its order. The store may hold more."""
    return [store.records[case] for case in design.cases() if case in store.records]


def _report(measures: Measures, design: Design, store: Store) -> None:
    """Write the report, print its summary, and mention any stored cases that it leaves out."""
    from wearsched.report.files import REPORT_FILE, write_report

    if other_cases := store.records.keys() - design.cases():
        which = "of later replications"
        if design.files:
            which = f"whose file is gone or left out ({some_of(sorted(map(str, other_cases)))})"
        notify(f"the folder keeps {count(len(other_cases), 'instance')} {which}, not shown here")
    write_report(measures, design, store.environments, store.folder)
    print_result(plain_summary(measures))
    tell(f"Wrote {store.folder / RESULTS_FILE} and {store.folder / REPORT_FILE}")


class _StudyProgress:
    """Shows how many cases have finished: as a bar on a terminal, or now and then in a log."""

    def __init__(self, done: int, total: int) -> None:
        """Start the clock, with ``done`` of the ``total`` cases finished in earlier runs."""
        self._done_before = done
        self._done = done
        self._total = total
        self._started = time.monotonic()
        self._next_log_time = self._started
        self._is_terminal = stderr_is_terminal()
        self._bar = Progress(
            TimeElapsedColumn(),
            BarColumn(bar_width=20),
            TextColumn("{task.description}"),
            console=Console(stderr=True),
            transient=True,
            refresh_per_second=2,
        )
        self._bar_task = self._bar.add_task(self._text(), total=total, completed=done)

    def __enter__(self) -> Self:
        if self._is_terminal:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._is_terminal:
            self._bar.stop()

    def advance(self) -> None:
        """Count one more finished case, and update the bar or, if one is due, log a line."""
        self._done += 1
        if self._is_terminal:
            self._bar.update(self._bar_task, completed=self._done, description=self._text())
        elif (now := time.monotonic()) >= self._next_log_time:
            # Lines come often at first, while start-up still distorts the estimate.
            wait = min(now - self._started + 2, _MOST_SECONDS_BETWEEN_LOG_LINES)
            self._next_log_time = now + wait
            tell(self._text())

    def _text(self) -> str:
        """Return the count and, once this run has finished a case, an estimate of the time left."""
        text = f"{self._done:,} of {self._total:,} instances"
        if self._done == self._done_before:
            return text
        seconds_each = (time.monotonic() - self._started) / (self._done - self._done_before)
        left = timedelta(seconds=round(seconds_each * (self._total - self._done)))
        return f"{text}, about {left} remaining"
