// Where the base has learnt to expect events. A spot is [x, y, share].
const demandAt = (frame) => (frame.report ? frame.report.demand?.findLast(([time]) => time <= frame.time)?.[1] : frame.demand);

addLayer({
  name: "demand", label: "Expected events", level: "floor",
  has: (scene, frame) => (frame.report ? frame.report.demand?.length : frame.demand),
  draw(view, frame) {
    const { spots, spread } = demandAt(frame) ?? { spots: [] };
    for (const [east, north, share] of spots) {
      const [x, y] = view.toScreen([east, north]), radius = Math.max(12, 2 * spread * view.scale);
      const glow = view.pen.createRadialGradient(x, y, 0, x, y, radius), disc = new Path2D();
      glow.addColorStop(0, `rgba(230, 97, 0, ${1 - Math.exp(-6 * share)})`);
      glow.addColorStop(1, "rgba(230, 97, 0, 0)");
      disc.arc(x, y, radius, 0, 2 * Math.PI);
      view.paint(disc, glow, null);
    }
  },
});
