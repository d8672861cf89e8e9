"""A harvester: a rectifier that is poor at low power."""

from dataclasses import dataclass

from whrelay_sim import Harvester


@dataclass
class SoftKnee(Harvester):
    """The efficiency climbs toward `peak`, and is half of it at an input of `knee_w`."""

    name = "soft-knee"

    peak: float = 0.7
    knee_w: float = 2e-4

    def __post_init__(self) -> None:
        # An error here is reported as a mistake in the scenario.
        if self.knee_w <= 0.0:
            raise ValueError("knee_w must be above 0")

    def output_w(self, input_w: float) -> float:
        return self.peak * input_w * input_w / (input_w + self.knee_w)
