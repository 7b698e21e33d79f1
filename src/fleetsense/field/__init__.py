"""Where robots can be, and how far it is from place to place."""

from fleetsense.field.field import Field
from fleetsense.field.roadmap import Roadmap

__all__ = ["Field", "Roadmap"]
