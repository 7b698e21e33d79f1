// The scenario's zones, the operator's closures, and the passages that robots have found shut.
{
  const RED = "#b3261e", AMBER = "#9a5b00";
  const outline = (view, rings) => {
    const path = new Path2D();
    for (const ring of rings) view.trace(path, ring).closePath();
    return path;
  };
  const middle = (points) => [0, 1].map((axis) => points.reduce((sum, point) => sum + point[axis], 0) / points.length);
  const place = (points) => middle(points).map((value) => value.toFixed(1)).join(", ");
  const isLive = (scene, frame) => Boolean(frame.closures);

  const hasZones = (scene) => scene.zones.length;
  addLayer({
    name: "zones", label: "Zones", level: "floor", has: hasZones,
    draw(view) {
      for (const { rings, speed } of view.scene.zones) {
        view.paint(outline(view, rings), speed ? "#ffc93333" : `${RED}30`, speed ? `${AMBER}99` : RED, 1, speed ? [4, 3] : []);
      }
    },
  });
  addLayer({
    name: "zone-names", has: (scene) => hasZones(scene) && $("show-zones").checked,
    draw(view) {
      for (const { label, speed } of view.scene.zones) view.label(speed ? `${speed} m/s` : "keep out", ...view.toScreen(label), speed ? AMBER : RED);
    },
  });

  // The corners of the closure that the operator is drawing, or null.
  let draft = null;
  const showTools = () => {
    $("close-start").hidden = Boolean(draft);
    $("close-help").hidden = $("close-done").hidden = $("close-drop").hidden = !draft;
    $("close-done").disabled = !(draft?.length >= 2);
  };
  const addTools = (view) => {
    const button = (id, text, action) => make("button", { id, onclick: () => (action(), showTools()) }, text);
    $("answer").parentElement.after(make("div", { className: "bar" },
      button("close-start", "Close an area", () => (draft = [])),
      make("span", { id: "close-help" }, "Click two opposite corners, or each corner in order."),
      button("close-done", "Close it", () => (command("close", { corners: draft }), (draft = null))),
      button("close-drop", "Cancel", () => (draft = null)),
    ));
    // While drawing, a click on the map is a corner, and must not raise an event.
    document.addEventListener("click", (click) => {
      if (!draft || click.target !== view.canvas) return;
      click.stopPropagation();
      draft.push(shownView.placeOf(click).map((value) => Number(value.toFixed(2))));
      showTools();
    }, true);
    showTools();
  };
  let shownView;

  addLayer({
    name: "closures", has: isLive,
    draw(view, frame) {
      shownView = view;
      if (!$("close-start")) addTools(view);
      for (const { id, corners } of frame.closures) {
        view.paint(outline(view, [corners]), `${RED}40`, RED, 2, [7, 4]);
        view.label(id, ...view.toScreen(middle(corners)), RED);
      }
      for (const { line } of frame.blockages) {
        const [x, y] = view.toScreen(middle(line));
        view.paint(view.trace(new Path2D(), line), null, RED, 5);
        view.label("shut", x + 20, y - 6, RED);
      }
      if (!draft?.length) return;
      const [a, b] = draft, corners = draft.length === 2 ? [a, [b[0], a[1]], b, [a[0], b[1]]] : draft;
      view.paint(outline(view, [corners]), `${RED}18`, RED, 1, [2, 3]);
      for (const corner of draft) view.drawBox(corner, 3, RED, "#fff");
    },
  });

  addCard({
    name: "closures", title: "Closed and shut", header: ["What", "Where", ""],
    has: (scene, frame) => isLive(scene, frame) && frame.closures.length + frame.blockages.length,
    rows: (scene, frame) => [
      ...frame.closures.map(({ id, corners }) => [id, place(corners), { text: "Lift", key: id, action: () => command("lift", { id }) }]),
      ...frame.blockages.map(({ line, by, since }) => [`shut since ${clock(since)}, says ${by}`, place(line), ""]),
    ],
  });
}
