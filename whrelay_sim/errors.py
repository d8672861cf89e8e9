"""The two ways a command fails, and the warning it may give."""


class InputError(ValueError):
    """Bad input: a scenario, a data file, a trace or an argument. The command exits with 2."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class RunError(RuntimeError):
    """A run that began and could not finish. The command exits with 1."""


class ScenarioWarning(UserWarning):
    """Input that is usable, but that the user should look at."""


class QueueLimitError(RunError):
    """The queues outgrew their memory. Every block so far is sound, and a trace keeps them all."""
