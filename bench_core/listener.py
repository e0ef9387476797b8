"""How long work tells the user what is going on."""


class Listener:
    """Ignores everything. The terminal's subclass shows it."""

    @property
    def outermost(self) -> "Listener":
        """The command's own listener, if this one only passes things on to it."""
        return self

    def note(self, text: str) -> None:
        """Something worth knowing."""

    def warn(self, text: str) -> None:
        """Something that is wrong, but does not stop the command."""

    def progress(self, what: str, share: float, detail: str) -> None:
        """`share` of `what` is done, from 0 to 1."""

    def end_progress(self) -> None:
        """The work last reported has ended."""
