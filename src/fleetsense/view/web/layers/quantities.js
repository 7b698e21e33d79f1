// The map of a measured quantity, with its legend. A frame's `quantities` each hold maps in time order.
{
  const sheet = document.createElement("canvas");
  let painted, legendFor, pointer, chosen;
  const levelsOf = (layer) => (layer.bytes ??= Uint8Array.from(atob(layer.levels), (letter) => letter.charCodeAt(0)));
  const shareOf = (scale, value) => Math.min(1, Math.max(0, (value - scale.low) / (scale.high - scale.low)));

  function rgb(scale, value) {
    const along = shareOf(scale, value) * (scale.colours.length - 1), first = Math.min(Math.floor(along), scale.colours.length - 2);
    const channel = (index, at) => parseInt(scale.colours[index].slice(at, at + 2), 16);
    return [1, 3, 5].map((at) => channel(first, at) + (along - first) * (channel(first + 1, at) - channel(first, at)));
  }

  function paintSheet(map, layer, scale) {
    const levels = levelsOf(layer), rows = levels.length / map.columns, pixels = new ImageData(map.columns, rows);
    const palette = Array.from({ length: 256 }, (_, level) => [...rgb(scale, layer.least + level * layer.step), 255]);
    // The map's first row is at the bottom.
    levels.forEach((level, cell) => pixels.data.set(palette[level], 4 * ((rows - 1 - Math.floor(cell / map.columns)) * map.columns + (cell % map.columns))));
    Object.assign(sheet, { width: map.columns, height: rows }).getContext("2d").putImageData(pixels, 0, 0);
  }

  function showLegend(quantity, scale, limits) {
    const print = JSON.stringify([quantity.unit, scale, limits]);
    if (print === legendFor) return;
    legendFor = print;
    const mark = (className, value, text) => {
      const element = make("span", { className }, text);
      element.style.left = `${100 * shareOf(scale, value)}%`;
      return element;
    };
    $("ramp").style.background = `linear-gradient(to right, ${scale.colours})`;
    $("ramp").replaceChildren(...scale.ticks.map((tick) => mark("tick", tick, tick)), ...limits.map((limit) => mark("limit", limit, "limit")));
    $("unit").textContent = quantity.unit;
  }

  function showReadout() {
    const { view, quantity, map } = chosen;
    let text = map ? `${map.readings.toLocaleString("en")} readings` : "No readings yet";
    if (map && pointer) {
      const [x, y] = view.placeOf(pointer), [left, bottom, right] = map.bounds, side = (right - left) / map.columns;
      const cell = Math.floor((y - bottom) / side) * map.columns + Math.floor((x - left) / side);
      const valueOf = (layer, digits) => Number((layer.least + levelsOf(layer)[cell] * layer.step).toPrecision(digits));
      if (view.isOnFloor([x, y]) && x >= left && x < right && cell in levelsOf(map.mean)) {
        text = `${valueOf(map.mean, 3)} ± ${valueOf(map.deviation, 2)} ${quantity.unit}`;
      }
    }
    $("readout").textContent = text;
  }

  addLayer({
    name: "quantity", label: "Measurements", level: "floor",
    has(scene, frame) {
      $("legend").hidden = !frame.quantities?.length || $("show-quantity")?.checked === false;
      return frame.quantities?.length;
    },
    draw(view, frame) {
      const names = frame.quantities.map(({ name }) => name), menu = $("quantity"), kind = $("quantity-layer").value;
      if (String([...menu.options].map((option) => option.value)) !== String(names)) menu.replaceChildren(...names.map((name) => new Option(name, name)));
      const quantity = frame.quantities[menu.selectedIndex], scale = quantity.scales[kind];
      const map = frame.report ? quantity.maps.findLast(({ time }) => time <= frame.time + 0.2) : quantity.maps.at(-1);
      chosen = { view, quantity, map };
      showLegend(quantity, scale, kind === "mean" ? quantity.limits : []);
      showReadout();
      if (!map) return;
      if (painted !== map[kind]) paintSheet(map, (painted = map[kind]), scale);
      const [left, bottom, right, top] = map.bounds;
      view.pen.drawImage(sheet, ...view.toScreen([left, top]), (right - left) * view.scale, (top - bottom) * view.scale);
    },
  });

  for (const kind of ["pointermove", "pointerleave"]) {
    $("map").addEventListener(kind, (move) => {
      pointer = kind === "pointermove" && move;
      if (chosen) showReadout();
    });
  }
}
