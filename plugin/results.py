"""What `solve` returns."""

from pathlib import Path

from lattice2shell.outcome import Outcome


class Result(Outcome):
    """The motion of every joint and the forces of every member, whichever way they were found."""

    def save(self, directory: str | Path, *, excel: bool = False) -> None:
        """Write nodes.csv, members.csv, results.vtu, summary.json and what else the analysis gives.

        With `excel`, the tables begin with a byte-order mark, without which Excel garbles names.
        """
        from lattice2shell.output import save

        save(self, Path(directory), excel)
