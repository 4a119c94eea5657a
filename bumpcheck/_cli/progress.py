"""The progress bar of a run that can be resumed."""

import sys
from argparse import Namespace
from collections.abc import Generator
from contextlib import closing

from bumpcheck._screening.resumable_run import expected_count


def follow(counts: Generator[int, None, None], n_done: int, arguments: Namespace) -> None:
    from tqdm import tqdm

    progress = tqdm(
        total=expected_count(arguments.paths) if sys.stderr.isatty() else None,
        initial=n_done,
        unit=" structures",
        disable=None,
        leave=False,
    )
    try:
        with progress, closing(counts):
            for count in counts:
                progress.update(count)
    except KeyboardInterrupt:
        print(f"{arguments.output} keeps what is done; go on with --resume", file=sys.stderr)
        raise
