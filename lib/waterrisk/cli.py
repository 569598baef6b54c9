"""The `waterrisk` command."""

import argparse
import functools
import gc
import os
import sys
import textwrap
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from waterrisk import InputError, __version__, checks
from waterrisk._machine import cores
from waterrisk.report._build import _catalogue, _describe, _forks, _job, _manifest, _painter, _progress, _starter
from waterrisk.report._common import _yaml
from waterrisk.report._common._parameters import refuse_unknown


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The exit status is 0 for success, 2 for bad input, 3 for a strict caution, 4 for a folder that
    could be confirmed only in part, or else 1.
    """
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a Windows console may lack λ or ³
            stream.reconfigure(errors="replace")
    words = list(sys.argv[1:] if arguments is None else arguments)
    for place, word in enumerate(words[:-2]):
        if word in ("-p", "--parameter"):  # argparse would take a value such as -1e-4 for a flag
            words[place + 2] = "\0" + words[place + 2]
    options = _parser().parse_args(words)
    try:
        return int(options.command(options))
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:  # the output went to a pager that has closed, and Python would try it again on leaving
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        print("\nStopped. Reports that had finished are kept.", file=sys.stderr, flush=True)
        os._exit(130)  # running builds have written nothing yet, and their kernels end with this process


def _program() -> None:
    """`main` as a process of its own, which is too short to gain from sweeping up after its imports."""
    gc.set_threshold(200_000)
    status = main()
    gc.freeze()
    sys.exit(status)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="waterrisk", description="Risk reports for water planners.")
    parser.add_argument("--version", action="version", version=f"waterrisk {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, function: Callable[[argparse.Namespace], int], purpose: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        added.set_defaults(command=function)
        return added

    command("list", _list, "list the reports")
    describe = command("describe", _show, "show a report's parameters and input columns")
    describe.add_argument("report", metavar="REPORT")

    new = command("new", _new, "write a parameter file and input templates to start from")
    new.add_argument("report", metavar="REPORT")
    new.add_argument("folder", metavar="DIR", type=Path)
    new.add_argument("--notebook", action="store_true", help="also copy the notebook, to adapt")
    new.add_argument("--no-solutions", action="store_true", help="copy the notebook without its exercises' solutions")
    new.add_argument("--wording", action="store_true", help="also copy the report's wording, to reword")

    build = command("build", _build, "build reports; all of them if none is named")
    build.add_argument("reports", metavar="REPORT|NOTEBOOK", nargs="*")
    build.add_argument(
        "-p", "--parameter", nargs=2, action="append", default=[], metavar=("NAME", "VALUE"), help="set a parameter"
    )
    build.add_argument(
        "-f", "--file", action="append", default=[], type=Path, metavar="PARAMETERS.yml", help="read parameters"
    )

    batch = command("batch", _batch, "build reports for many zones and scenarios, skipping those up to date")
    batch.add_argument("plan", metavar="PLAN.yml", type=Path)
    batch.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")

    for each in (build, batch):
        each.add_argument("--out", type=Path, default=Path("reports"), metavar="DIR", help="default: reports")
        each.add_argument("--format", default="html,pdf", help="any of html,pdf,docx; default: html,pdf")
        each.add_argument("--edition", default="submission", help="submission (the default), teaching or student")
        each.add_argument("--bundle", action="store_true", help="copy the inputs into each report's folder")
        each.add_argument("--strict", action="store_true", help="exit with status 3 if any report has a caution")
        each.add_argument("--jobs", type=int, metavar="N", help="builds at once; default: one for each core")

    verify = command("verify", _verify, "check a report's folder, rebuild it and name what differs")
    verify.add_argument("folder", metavar="FOLDER", type=Path)
    verify.add_argument("--trust", action="store_true", help="run the folder's own notebook, if it has one")
    return parser


def _list(_: argparse.Namespace) -> int:
    for notebook in map(_catalogue.find, _catalogue.names()):
        print(f"{notebook.name:24}{notebook.title}")
        print(textwrap.indent(textwrap.fill(notebook.purpose, 76), " " * 24))
    return 0


def _show(options: argparse.Namespace) -> int:
    print(_describe.for_terminal(_catalogue.find(options.report)))
    return 0


def _new(options: argparse.Namespace) -> int:
    notebook, copy = _catalogue.find(options.report), options.notebook or options.no_solutions
    names, command = _starter.write(notebook, options.folder, copy, not options.no_solutions, options.wording)
    print(f"Wrote {', '.join(names)} in {options.folder}.\nPut your own data in them, then run:\n  {command}")
    return 0


def _build(options: argparse.Namespace) -> int:
    notebooks = [_catalogue.find(report) for report in dict.fromkeys(options.reports or _catalogue.names())]
    if len({notebook.name.lower() for notebook in notebooks}) < len(notebooks):
        raise InputError("Two of the notebooks have the same name, so they would share a folder. Build them apart.")
    known = {name: None for notebook in notebooks for name in notebook.parameters}
    layers: list[_job.Layer] = []
    for path in options.file:
        layers.append((_yaml.read(path), path.absolute().parent))
        refuse_unknown(layers[-1][0], known, f" (in {path})")
    layers.append(({name: value.removeprefix("\0") for name, value in options.parameter}, Path.cwd()))
    refuse_unknown(layers[-1][0], known)
    jobs = [_job.prepare(notebook, layers, options.format, options.edition, options.bundle) for notebook in notebooks]

    cautions: dict[str, list[str]] = {}

    def task(job: _job.Job, progress: Callable[[str], None]) -> list[str]:
        folder = options.out / job.notebook.name
        cautions[job.notebook.name], notices = _job.run(job, folder, progress)
        return [_progress.with_cautions(f"wrote {folder}", cautions[job.notebook.name]), *notices]

    tasks: dict[str, _progress.Task] = {job.notebook.name: functools.partial(task, job) for job in jobs}
    at_once = _jobs(options) or cores()
    spare_core = len(jobs) == 1 and jobs[0].notebook.supplied and at_once > 1
    with _painter.running("waterrisk.figures.theme") if spare_core else _forks.running(len(jobs)):
        failures = _progress.side_by_side(tasks, at_once)
    if not options.reports and len(failures) < len(jobs):
        from waterrisk.report._build import _index

        for notice in _index.write_suite(options.out, jobs, failures):
            print(f"warning: {notice}", file=sys.stderr)
        print(f"Open {options.out / 'index.html'}")
    return _status(failures.values()) or _strictly(options, [name for name in tasks if cautions[name]])


def _batch(options: argparse.Namespace) -> int:
    from waterrisk.report._build import _batch, _plan

    runs = _plan.read(options.plan)
    formats, edition = _job.options(options.format, options.edition)
    jobs = _jobs(options) or (None if options.scheduler else cores())
    failures = _batch.run(runs, options.out, formats, edition, options.bundle, jobs, options.scheduler)
    print(f"{len(runs) - len(failures)} of {len(runs)} runs succeeded. Open {options.out / 'index.html'}")
    doubtful = (each.folder for each in runs if _manifest.cautions(options.out / each.folder))
    return _status(failures.values()) or _strictly(options, doubtful)


def _verify(options: argparse.Namespace) -> int:
    from waterrisk.report._build import _verify

    return _verify.verify(options.folder, options.trust, functools.partial(print, flush=True))


def _jobs(options: argparse.Namespace) -> int | None:
    return None if options.jobs is None else checks.integer("--jobs", options.jobs, at_least=1, at_most=1024)


def _strictly(options: argparse.Namespace, folders: Iterable[str]) -> int:
    doubtful = list(folders) if options.strict else []
    if doubtful:
        print(f"error: --strict allows no caution, and these reports have some: {', '.join(doubtful)}", file=sys.stderr)
    return 3 if doubtful else 0


def _status(errors: Iterable[Exception]) -> int:
    kinds = {isinstance(error, InputError) for error in errors}
    return 1 if False in kinds else 2 if kinds else 0
