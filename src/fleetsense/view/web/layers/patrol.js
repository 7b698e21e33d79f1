// A patrol's points, and how long each has waited for a robot.
const PATROL_COLOURS = { good: "#14794f", warn: "#9a5b00", bad: "#b3261e" };

function patrolPoints(frame) {
  if (!frame.report) return frame.patrol ?? [];
  const { points, late, overdue } = frame.report.patrol;
  return points.map(({ at, waits }) => {
    const wait = Math.max(0, frame.time - waits.find(([, end]) => end > frame.time)[0]);
    return { at, wait, tone: wait > overdue ? "bad" : wait > late ? "warn" : "good" };
  });
}

const hasPatrol = (scene, frame) => (frame.report?.patrol.points ?? frame.patrol ?? []).length > 0;

addLayer({
  name: "patrol", label: "Patrol", has: hasPatrol,
  draw(view, frame) {
    const points = patrolPoints(frame);
    for (const { at, wait, tone } of points) {
      const [x, y] = view.toScreen(at), ring = new Path2D();
      ring.arc(x, y, 5, 0, 2 * Math.PI);
      view.paint(ring, "#fff", PATROL_COLOURS[tone], 2.5);
      if (points.length <= MOST_LABELS) view.label(clock(wait), x, y + 19, PATROL_COLOURS[tone]);
    }
  },
});

addCard({
  name: "patrol", title: "Patrol", header: ["Point", "Place (m)", "Has waited"], has: hasPatrol,
  rows: (scene, frame) => patrolPoints(frame).map((point, index) => ({ ...point, index }))
    .sort((a, b) => b.wait - a.wait)
    .map(({ index, at, wait, tone }) => [index + 1, at.map((n) => n.toFixed(1)).join(", "), { text: clock(wait), tone }]),
});
