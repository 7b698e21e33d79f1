"""Who may join a fleet."""

from dataclasses import dataclass

from fleetsense.core.settings import Settings, setting

LISTED, ANY = "listed", "any"


@dataclass(frozen=True)
class AdmissionSettings(Settings):
    """The keys of the scenario's `robots` section that only the base reads."""

    admit: str = setting(
        LISTED, "Whether a robot that is not listed is taken in unasked.", choices=(LISTED, ANY)
    )
    admit_limit: int = setting(
        100, "The most unlisted robots that are taken in unasked at one time.", most=10_000
    )
