"""The `hydro-est` command."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from hydro_est import __version__
from hydro_est.config.kinds import KINDS
from hydro_est.errors import InputError

_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    options, unknown = parser.parse_known_args(arguments)
    if unknown:
        hint = "; Snakemake's flags go after the study file" if options.command == "run" else ""
        parser.error(f"unrecognized arguments: {' '.join(unknown)}{hint}")
    try:
        return _dispatch(options)
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
    except OSError as error:
        print(f"Error: {error.filename or 'system'}: {error.strerror or error}.", file=sys.stderr)
    except KeyboardInterrupt:
        kept = "the last good results" if options.command == "update" else "finished steps"
        print(f"\nStopped. Run it again to go on; {kept} are kept.", file=sys.stderr)
        return _INTERRUPTED
    return 1


def _dispatch(options: argparse.Namespace) -> int:
    # Each command imports only what it needs, so that --help is quick.
    if options.command == "init":
        from hydro_est.cli.init import init

        return init(options.folder, options.kind)
    if options.command == "check":
        from hydro_est.cli.check import check

        return check(options.files)
    if options.command == "update":
        from hydro_est.cli.update import update

        return update(options.files, options.quiet)
    from hydro_est.cli.run import run

    return run(options.files, options.flags)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="hydro-est",
        description="Estimate snow, rain and changes in water quality from a short study file.",
        epilog="To start: hydro-est init demo --kind snow && cd demo && hydro-est run study.yaml",
    )
    parser.add_argument("--version", action="version", version=f"hydro-est {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, description=f"{purpose.capitalize()}.")

    init = command("init", "write a study file, with simulated data so that it runs as it stands")
    init.add_argument("folder", type=Path, metavar="DIR", help="made if it does not exist")
    init.add_argument("--kind", choices=KINDS, default="snow", help="default: snow")
    check = command("check", "read a study's data; print sites, period, units, gaps and warnings")
    run = command("run", "run a study and print where its report is")
    update = command("update", "take in new readings, keeping the fit, and print what is new")
    update.add_argument("--quiet", "-q", action="store_true", help="say nothing if nothing is new")
    for reading in (check, run, update):
        reading.add_argument("files", nargs="+", type=Path, metavar="STUDY", help="a study file")
    run.add_argument("flags", nargs=argparse.REMAINDER, help="for Snakemake, such as --cores 2")
    return parser
