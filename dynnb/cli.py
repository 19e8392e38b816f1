"""`dynnb FILE [-o OUT.csv] [-D NAME=VALUE]`: print the report, and write the path."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from dynnb.errors import DynnbError, DynnbWarning, ModelError
from dynnb.language.macros import read_definition
from dynnb.session import file_text, open_session


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    parser = argparse.ArgumentParser(prog="dynnb", description="Run a Dynare model file.")
    parser.add_argument("file", metavar="FILE", type=Path, help="a .mod file")
    parser.add_argument("-o", dest="output", metavar="OUT.csv", type=Path, help="write the path to this file")
    parser.add_argument("-D", dest="define", metavar="NAME=VALUE", action="append", help="define a macro variable")
    options = parser.parse_args(arguments)
    with warnings.catch_warnings():
        warnings.simplefilter("always", DynnbWarning)
        warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
        try:
            _run(options.file, options.output, options.define or [])
        except DynnbError as error:
            print(f"{type(error).__name__}: {error}", file=sys.stderr)
            return 1
    return 0


def _run(file: Path, output: Path | None, definitions: list[str]) -> None:
    if output and output.resolve() == file.resolve():
        raise ModelError("-o would overwrite the model file")
    session = open_session(dict(map(read_definition, definitions)))
    print(session._run(file_text(file, None)).plain())
    if output:
        if not session.simulation.solved:
            raise ModelError("the path has not been solved", hint="add 'perfect_foresight_solver;' to the file")
        try:
            session.path.to_csv(output)
        except OSError as error:
            raise ModelError(f"cannot write '{output}': {error.strerror or error}") from None
        print(f"Wrote the path to {output}.")
