"""What the engine tells whoever is watching a run."""

from seisflow.core.notices import Remarks


class Progress:
    """Ignores everything; the command line overrides it."""

    def message(self, text: str) -> None:
        """A line about the run as a whole."""

    def remarks(self, label: str, remarks: Remarks) -> None:
        """What the input or a step had to say."""

    def begin(self, number: int, total: int, title: str) -> None:
        """A stage or a design pass starts."""

    def expect(self, traces: int) -> None:
        """It has that many more traces to work through."""

    def advance(self, traces: int) -> None:
        """That many are done."""

    def end(self, outcome: str) -> None:
        """It is over; `outcome` is empty unless something was reused or rebuilt."""
