"""bumpcheck screen"""

from argparse import Namespace
from contextlib import closing

from bumpcheck._base.text import counted
from bumpcheck._cli.arguments import checker_from
from bumpcheck._cli.progress import follow
from bumpcheck._formats.folders import Walk
from bumpcheck._io.outputs import check_picture_path, save_picture
from bumpcheck._screening.resumable_run import (
    ScreeningRun,
    passed_over,
    refuse_no_files,
)
from bumpcheck._screening.summary import BIN_WIDTH, Summary
from bumpcheck._screening.workers import worker_count


def run(arguments: Namespace) -> int:
    checker, jobs = checker_from(arguments, threads=1), worker_count(arguments.jobs)
    if arguments.plot:
        check_picture_path(arguments.plot)
    report = None
    if arguments.report is not None:
        from bumpcheck._screening.report import HtmlReport

        others = [arguments.output, arguments.plot, arguments.potential]
        report = HtmlReport(arguments.report, arguments.paths, checker, others)
    summary = Summary() if report is None else report.summary
    refuse_no_files(Walk(arguments.paths, hints=checker.hints))
    screening = ScreeningRun(
        arguments.paths,
        arguments.output,
        checker,
        summary,
        resume=arguments.resume,
        force=arguments.force,
    )
    with closing(screening):
        follow(screening.run(jobs, arguments.scheduler), summary.statuses.total(), arguments)

    ending = f"Records are in {arguments.output}.{passed_over(screening.walk, ' ')}"
    if screening.n_with_older_lengths:
        older = counted(screening.n_with_older_lengths, "earlier record")
        ending += (
            f"\nKept {older} that used the older default bond lengths; "
            "--force in place of --resume screens everything again."
        )
    if not screening.keeps_causes:
        ending += "\nThe table was begun without the columns for causes; --force gives it them."
    print(f"{summary}\n\n{ending}")
    if arguments.plot:
        from bumpcheck._reports.ratios import draw_ratios

        limit = checker.analysis.search.potential.outer
        save_picture(
            draw_ratios(summary.ratios, BIN_WIDTH, limit, summary.headline), arguments.plot
        )
    if report is not None:
        report.write(arguments.output, jobs, arguments.scheduler)
        print(f"The report is in {arguments.report}.")
    return summary.exit_status if summary.statuses else 2
