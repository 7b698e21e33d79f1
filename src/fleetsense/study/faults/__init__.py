"""The fault campaign: each seed is a mission, a storm of faults, and a verdict."""

from fleetsense.study.faults.trial import Verdict, run_trial

__all__ = ["Verdict", "run_trial"]
