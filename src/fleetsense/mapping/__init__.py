"""Maps of what the robots measure, with their uncertainty."""

from fleetsense.mapping.estimate import Estimate, Raster
from fleetsense.mapping.grid import FloorGrid
from fleetsense.mapping.live_map import LiveMap
from fleetsense.mapping.survey import estimate_map

__all__ = ["Estimate", "FloorGrid", "LiveMap", "Raster", "estimate_map"]
