"""The map of a quantity as a picture and as a table, for a results folder or a download."""

import io

from fleetsense.measurements.messages import QuantityMap
from fleetsense.scenario import Scenario
from fleetsense.view.map_history import bounds_of, known_cells, layers_of
from fleetsense.view.map_picture import draw_map


def as_png(estimate: QuantityMap, scenario: Scenario) -> bytes:
    quantity, file = scenario.measurements[estimate.quantity], io.BytesIO()
    picture = draw_map(
        scenario.field,
        *layers_of(estimate),
        bounds_of(estimate),
        name=quantity.name,
        unit=quantity.unit,
        limits=quantity.alert.limits if quantity.alert else (),
    )
    picture.save(file, "PNG", compress_level=3)
    return file.getvalue()


def as_csv(estimate: QuantityMap) -> bytes:
    cells = zip(*known_cells(estimate), strict=True)
    rows = (f"{x:.3f},{y:.3f},{mean:.6g},{spread:.4g}\n" for (x, y), mean, spread in cells)
    return "".join(["x,y,mean,deviation\n", *rows]).encode()
