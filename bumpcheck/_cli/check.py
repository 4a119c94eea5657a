"""bumpcheck check"""

import json
import sys
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import asdict
from itertools import chain, islice
from typing import Any

from bumpcheck._base.text import counted, printable
from bumpcheck._cli.arguments import checker_from
from bumpcheck._core.analysis import close_contacts
from bumpcheck._core.findings import Findings
from bumpcheck._diagnosis.faults import Fault
from bumpcheck._formats.folders import Walk
from bumpcheck._io.outputs import check_picture_path, save_picture
from bumpcheck._screening.checking import entries_of
from bumpcheck._screening.records import Record
from bumpcheck._screening.summary import Summary, name_of

_CONTACTS_SHOWN, _FAULTS_SHOWN = 50, 10


def run(arguments: Namespace) -> int:
    checker = checker_from(arguments)
    entries = entries_of(Walk(arguments.paths, hints=checker.hints), checker.limits)
    first = list(islice(entries, 2))
    if not first:
        raise ValueError(f"no structure files in {', '.join(arguments.paths)}")
    if arguments.plot:
        check_picture_path(arguments.plot)
        if len(first) > 1:
            raise ValueError("--plot draws one structure, and there are several")
    elif arguments.close_up:
        raise ValueError("--close-up needs --plot FILE")
    report = None
    if arguments.report is not None:
        from bumpcheck._screening.report import HtmlReport

        others = [arguments.plot, arguments.potential]
        report = HtmlReport(arguments.report, arguments.paths, checker, others)

    summary = Summary() if report is None else report.summary
    for entry in chain(first, entries):
        [(record, findings, faults, audited)] = checker.check([entry])
        summary.add(record)
        if arguments.json:
            contacts = [] if findings is None else findings.distinct_bumps()
            more: dict[str, Any] = {"contacts": contacts, "faults": list(map(asdict, faults))}
            more |= {"audit": list(map(asdict, audited))} if checker.audits else {}
            print(json.dumps(record | more))
        else:
            _print(record, findings, faults, None if arguments.all else _CONTACTS_SHOWN)
            for finding in audited:
                print(f"  {printable(str(finding))}")
            if findings is not None:
                _print_contacts(
                    close_contacts(findings, checker.analysis.for_sites(findings.sites).search)
                )
        if arguments.plot and findings is not None:
            _plot(findings, faults[0] if arguments.close_up and faults else None, arguments.plot)
    if report is not None:
        report.write()
    return summary.exit_status


def _plot(findings: Findings, fault: Fault | None, path: str) -> None:
    from bumpcheck._reports.cell import draw_structure
    from bumpcheck._reports.close_up.plotting import draw_close_up
    from bumpcheck._reports.figures import new_figure

    figure = new_figure(8, 6)
    if fault is None:
        draw_structure(findings, figure.add_subplot())
    else:
        draw_close_up(findings, fault, figure.add_subplot())
    save_picture(figure, path)


def _print(
    record: Record, findings: Findings | None, faults: Sequence[Fault], most: int | None
) -> None:
    name, message = printable(name_of(record)), printable(record["message"])
    if findings is None:
        sys.stdout.flush()
        print(f"{name}: error: {message}", file=sys.stderr)
        return
    print(f"{name}: {findings.text(most)}")
    shown = faults if most is None else faults[:_FAULTS_SHOWN]
    for fault in shown:
        print(f"  {printable(str(fault))}")
    if len(faults) > len(shown):
        print(f"  and {counted(len(faults) - len(shown), 'more fault')}")
    if message:
        print(f"  note: {message}")


def _print_contacts(summary: str) -> None:
    if summary:
        print(f"  note: {printable(summary)}; --contacts counts them as bumps")
