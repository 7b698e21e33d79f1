// Plays a recorded mission back, and plots its figures.
"use strict";

const data = JSON.parse($("data").textContent), view = new MapView($("map"), data.scene);
const TRAIL_POINTS = 6000, RECENT_EVENTS = 200;
const slider = Object.assign($("slider"), { max: data.times.length - 1, value: data.times.length - 1 });
const [originX, originY] = data.scene.bounds;
// A track holds four whole numbers a frame: centimetres, centimetres, degrees and per mille.
const placeAt = (track, index) => [originX + track[4 * index] / 100, originY + track[4 * index + 1] / 100];
const chargeAt = (track, index) => (track[4 * index + 3] < 0 ? null : track[4 * index + 3] / 1000);
const isPresent = (track, index) => track[4 * index + 3] !== -2;
const [begin, finish] = data.span;
const previewOf = async (key) => data.previews[key];

const isCut = (from, to) => data.gaps.some(([start, end]) => start < to && end > from);

function frameAt(index) {
  const time = data.times[index], alarms = data.alarms.filter((alarm) => alarm.time <= time);
  const latest = new Map(alarms.map((alarm) => [alarm.node, alarm]));
  const health = (name) => ({ health: latest.get(name)?.condition ?? "alive", trouble: latest.get(name)?.trouble });
  const events = data.events.filter((event) => event.time <= time).slice(-RECENT_EVENTS)
    .map((event) => (event.servedAt > time ? { ...event, status: "pending", reason: "" } : event));
  const first = Math.max(0, index - Math.floor(TRAIL_POINTS / data.robots.length));
  const robots = data.robots.flatMap(({ name, track }, colour) => {
    if (!isPresent(track, index)) return [];
    let since = index;
    while (since > first && isPresent(track, since - 1) && !isCut(data.times[since - 1], data.times[since])) since--;
    const task = events.find((event) => event.status === "pending" && event.robot === name);
    return {
      name, colour, ...data.scene.models[name], ...health(name), at: placeAt(track, index), yaw: (track[4 * index + 2] * Math.PI) / 180,
      charge: chargeAt(track, index), doing: task ? `event ${task.id}` : "",
      trail: Array.from({ length: index - since + 1 }, (_, step) => placeAt(track, since + step)),
    };
  });
  const sensors = data.sensors.map((s) => ({ ...s, ...health(s.name), awake: s.awake[Math.floor(index / data.sensorStride)] === "1" }));
  return { time, robots, sensors, events, alarms, links: [], quantities: data.quantities, findings: data.findings, report: data };
}

function plot(id, lines, time, { least = 0, most, dots } = {}) {
  const canvas = $(id), pen = fitCanvas(canvas), width = canvas.clientWidth, height = canvas.clientHeight;
  const end = finish > begin ? finish : begin + 1, peak = lines.reduce((top, line) => line.reduce((t, [, y]) => Math.max(t, y), top), 0);
  const unit = 10 ** Math.floor(Math.log10(peak || 1)), top = most ?? Math.ceil((peak || 1) / unit) * unit;
  const x = (t) => 42 + ((width - 50) * (t - begin)) / (end - begin), y = (value) => height - 20 - ((height - 28) * (value - least)) / (top - least);
  const stroke = (points, colour, lineWidth = 1) => {
    pen.beginPath();
    points.forEach(([t, value], n) => pen[n && lineWidth > 1 && isCut(points[n - 1][0], t) ? "moveTo" : "lineTo"](x(t), y(value)));
    Object.assign(pen, { strokeStyle: colour, lineWidth }).stroke();
  };
  pen.fillStyle = "#e9c9c9";
  for (const [from, to] of data.gaps) pen.fillRect(x(from), y(top), Math.max(1, x(to) - x(from)), y(least) - y(top));
  pen.fillStyle = "#5b6773";
  for (const share of [0, 0.5, 1]) {
    const level = least + share * (top - least), moment = begin + share * (end - begin);
    stroke([[begin, level], [end, level]], "#dfe4ea");
    Object.assign(pen, { textAlign: "right" }).fillText(Number(level.toPrecision(3)), 37, y(level) + 4);
    Object.assign(pen, { textAlign: ["left", "center", "right"][2 * share] }).fillText(clock(moment), x(moment), height - 4);
  }
  if (!lines.some((line) => line.length)) Object.assign(pen, { textAlign: "center" }).fillText("Nothing recorded", x((begin + end) / 2), height / 3);
  lines.forEach((line, index) => {
    pen.fillStyle = colourOf(index);
    if (dots) for (const [t, value] of line) pen.fillRect(x(t) - 2.5, y(value) - 2.5, 5, 5);
    else stroke(line, colourOf(index), 1.5);
  });
  stroke([[time, least], [time, top]], "#1b253066");
}

const stride = Math.ceil(data.times.length / 400);
const energy = data.robots.map(({ track }) =>
  data.times.flatMap((t, index) => (index % stride || chargeAt(track, index) === null ? [] : [[t, 100 * chargeAt(track, index)]])));
const leastCharge = energy.flat().reduce((least, [, charge]) => Math.min(least, charge), 98);
const responses = data.events.filter((event) => event.servedAt !== null).map((event) => [event.time, event.servedAt - event.time]);

function show() {
  const frame = frameAt(Number(slider.value));
  $("clock").textContent = `${clock(frame.time)} of ${clock(data.times.at(-1))}`;
  view.draw(frame);
  showRobots(frame.robots);
  showEvents(frame.events);
  showAlarms(frame.alarms);
  plot("plot-coverage", [data.coverage], frame.time, { most: 100 });
  plot("plot-energy", energy, frame.time, { least: 2 * Math.floor(leastCharge / 2), most: 100 });
  plot("plot-response", [responses], frame.time, { dots: true });
  plot("plot-messages", [data.messages], frame.time);
}

let player = null;
function setPlaying(playing) {
  clearInterval(player);
  $("play").textContent = playing ? "Pause" : "Play";
  player = playing && setInterval(() => {
    slider.value = Number(slider.value) + Math.ceil(data.times.length / 1200);
    show();
    if (slider.value === slider.max) setPlaying(false);
  }, 40);
}

$("play").onclick = () => {
  if (!player && slider.value === slider.max) slider.value = 0;
  setPlaying(!player);
};
document.oninput = window.onresize = show;
show();
