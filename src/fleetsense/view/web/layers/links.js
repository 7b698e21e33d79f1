// Who polls whom. Only a running fleet tells.
addLayer({
  name: "links", label: "Poller links", off: true,
  has: (scene, frame) => !frame.report,
  draw(view, frame) {
    const links = new Path2D();
    for (const link of frame.links) view.trace(links, link);
    view.paint(links, null, "#7f3c8d88", 1, [2, 3]);
  },
});
