"""Running a study to its end, and saying what happened."""

from collections.abc import Generator, Mapping
from contextlib import closing
from pathlib import Path

from benchmarks.cases import Case
from benchmarks.reference import Entry
from benchmarks.study.cluster import run_on_cluster
from benchmarks.study.design import Design
from benchmarks.study.local import prepare_for, run_locally
from benchmarks.study.measures import Measures
from benchmarks.study.plan import check_design, pending_tasks
from benchmarks.study.record import Record
from benchmarks.study.results import RESULTS_FILE, write_results
from benchmarks.study.store import Store, open_store
from benchmarks.study.work import Finished, Outcome
from wearcore.atomic import check_writable
from wearcore.errors import InputError
from wearcore.schedule import some_of
from wearsched.cli.compiling import CompilingNotice
from wearsched.cli.interrupts import Interrupts
from wearsched.cli.streams import notify, print_result, tell
from wearsched.cli.study_progress import StudyProgress
from wearsched.output.text import count
from wearsched.report.summary import plain_summary

# So many unfinished instances point to a fault that all the others would meet too.
_MOST_UNFINISHED = 10


def run_study(
    design: Design, optima: Mapping[Case, Entry], folder: Path, workers: int, scheduler: str | None
) -> None:
    check_design(design, optima)
    total = len(design.cases())
    with open_store(folder, design.settings(), notify, design.earlier_settings()) as store:
        store.expect(design.checksums(), notify)
        check_writable(folder / RESULTS_FILE)
        tasks = pending_tasks(design, optima, store.records)
        if done := total - len(tasks):
            tell(f"Resuming: {done:,} of {count(total, 'instance')} already finished")
        try:
            if tasks and scheduler is not None:
                _collect(run_on_cluster(tasks, scheduler, notify), store, done, total)
            elif tasks:
                with Interrupts(), closing(CompilingNotice()) as notice:
                    prepare_for(tasks, notice.say)
                _collect(run_locally(tasks, workers), store, done, total)
        except KeyboardInterrupt:
            kept = f"{len(_records(design, store)):,} of {count(total, 'instance')}"
            tell(f"Interrupted, with {kept} finished. The same command resumes.")
            raise
        finally:
            if records := _records(design, store):
                write_results(records, design, folder)
        if records:
            _report(Measures(records), design, store)
    if len(records) < total:
        raise InputError(
            f"{total - len(records):,} of {count(total, 'instance')} did not finish, for the "
            "reasons above. The same command tries them again"
        )


def _collect(outcomes: Generator[Outcome, None, None], store: Store, done: int, total: int) -> None:
    unfinished = 0
    with closing(outcomes), StudyProgress(done, total) as progress:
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


def _records(design: Design, store: Store) -> list[Record]:
    return [store.records[case] for case in design.cases() if case in store.records]


def _report(measures: Measures, design: Design, store: Store) -> None:
    from wearsched.report.files import REPORT_FILE, write_report

    if more := store.records.keys() - design.cases():
        which = "of later replications"
        if design.files:
            which = f"whose file is gone or left out ({some_of(sorted(map(str, more)))})"
        notify(f"the folder keeps {count(len(more), 'instance')} {which}, not shown here")
    write_report(measures, design, store.environments, store.folder)
    print_result(plain_summary(measures))
    tell(f"Wrote {store.folder / RESULTS_FILE} and {store.folder / REPORT_FILE}")
