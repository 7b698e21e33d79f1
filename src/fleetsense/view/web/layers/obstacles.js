// The built-in world's boxes and shut doors, which the robots' map does not show.
addLayer({
  name: "obstacles", label: "Boxes and doors",
  has: (scene) => scene.obstacles.length > 0,
  draw(view, frame) {
    for (const { outline, since, until } of view.scene.obstacles) {
      if (frame.time < since || (until !== null && frame.time >= until)) continue;
      view.paint(view.trace(new Path2D(), outline), "#b08968", "#7f5539");
    }
  },
});
