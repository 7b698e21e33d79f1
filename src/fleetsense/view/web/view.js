// The map and the tables that the dashboard and the report share.
// Whatever users typed goes through textContent or fillText, and so stays text.
"use strict";

const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#b8860b", "#3a9fd8", "#7f3c8d", "#8c6d31"];
const TONES = {
  alive: "good", served: "good", suspect: "warn", "cut off": "warn", "never seen": "warn",
  failed: "bad", refused: "bad",
};
const MOST_ROWS = 300, MOST_LABELS = 40, MARGIN = 22;
const $ = (id) => document.getElementById(id);
const colourOf = (index) => COLOURS[index % COLOURS.length];

// A real fleet's time is the calendar's, and no mission's gets near it.
const MOST_SECONDS = 1e8;
const TIME_OF_DAY = new Intl.DateTimeFormat(undefined, { timeStyle: "medium", hourCycle: "h23" });
const DAY_AND_TIME = new Intl.DateTimeFormat(undefined, { month: "short", day: "numeric", hour: "2-digit", minute: "2-digit", hourCycle: "h23" });

function clock(seconds) {
  if (seconds > MOST_SECONDS) {
    const date = new Date(1000 * seconds);
    return (date.toDateString() === new Date().toDateString() ? TIME_OF_DAY : DAY_AND_TIME).format(date);
  }
  const whole = Math.floor(seconds), two = (n) => String(n).padStart(2, "0");
  const hours = Math.floor(whole / 3600), minutes = Math.floor(whole / 60) % 60;
  return `${hours ? `${hours}:${two(minutes)}` : minutes}:${two(whole % 60)}`;
}

// A cell is text, {text, tone}, {text, dot} or {text, action, key}. Only changed rows are rebuilt.
function fillTable(id, header, rows, empty) {
  const table = $(id), all = rows.length ? [header, ...rows.slice(0, MOST_ROWS)] : [[{ text: empty, tone: "note" }]];
  if (rows.length > MOST_ROWS) all.push([`and ${rows.length - MOST_ROWS} more`]);
  while (table.rows.length > all.length) table.deleteRow(-1);
  all.forEach((cells, index) => {
    const row = table.rows[index] ?? table.insertRow(), print = JSON.stringify(cells);
    if (row.print === print) return;
    row.print = print;
    row.replaceChildren(...cells.map((cell) => makeCell(cells === header ? "th" : "td", cell)));
  });
}

function makeCell(tag, cell) {
  const element = document.createElement(tag), parts = typeof cell === "object" ? cell : { text: cell };
  element.className = parts.tone ?? "";
  if (parts.dot) {
    const dot = element.appendChild(document.createElement("span"));
    dot.textContent = "● ";
    dot.style.color = parts.dot;
  }
  const holder = parts.action ? element.appendChild(document.createElement("button")) : element;
  holder.append(String(parts.text));
  holder.onclick = parts.action ?? null;
  return element;
}

function fitCanvas(canvas, height = canvas.clientHeight) {
  const ratio = window.devicePixelRatio, width = canvas.clientWidth;
  if (canvas.width !== Math.round(width * ratio) || canvas.height !== Math.round(height * ratio)) {
    canvas.width = Math.round(width * ratio);
    canvas.height = Math.round(height * ratio);
  }
  const pen = canvas.getContext("2d");
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.font = "12px system-ui, sans-serif";
  pen.lineJoin = "round";
  return pen;
}

// Each file in layers/ adds its own. A layer is {name, label, level, off, has(scene, frame), draw(view, frame)}.
// Its level is "floor" (the walls are painted over it), "ground" (under the robots) or "top".
// With a label it gets a check box, which starts clear if it is `off`.
const layers = [], cards = [];
const addLayer = (layer) => layers.push({ level: "ground", has: () => true, ...layer });
// A card is a table beside the map: {name, title, header, empty, has(scene, frame), rows(scene, frame)}.
const addCard = (card) => cards.push({ empty: "None", has: () => true, ...card });

function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

function isShown(layer, scene, frame) {
  const has = Boolean(layer.has(scene, frame)), id = `show-${layer.name}`;
  if (!layer.label) return has;
  if (!$(id)) $("layers").append(make("label", {}, make("input", { type: "checkbox", id, checked: !layer.off }), ` ${layer.label}`));
  $(id).parentElement.hidden = !has;
  return has && $(id).checked;
}

function showCards(scene, frame) {
  for (const card of cards) {
    const id = `card-${card.name}`, has = Boolean(card.has(scene, frame));
    if (!$(id)) {
      const table = make("div", { className: "scroll" }, make("table", { id: card.name }));
      $("side").append(make("section", { id, className: "card" }, make("h2", {}, card.title), table));
    }
    $(id).hidden = !has;
    if (has) fillTable(card.name, card.header, card.rows(scene, frame), card.empty);
  }
}

class MapView {
  constructor(canvas, scene) {
    this.canvas = canvas;
    this.scene = scene;
    // The discs would tint a quantity's colours.
    if (scene.measures) $("show-coverage").checked = false;
  }

  isOnFloor(place) {
    const [x, y] = this.toScreen(place), ratio = window.devicePixelRatio;
    return this.pen.isPointInPath(this.floor, x * ratio, y * ratio, "evenodd");
  }

  toScreen([x, y]) {
    return [this.left + x * this.scale, this.top - y * this.scale];
  }

  placeOf(click) {
    const box = this.canvas.getBoundingClientRect();
    return [(click.clientX - box.left - this.left) / this.scale, (this.top - click.clientY + box.top) / this.scale];
  }

  // A frame has robots, sensors, events and links; see dashboard.js and report.js.
  draw(frame) {
    const shown = (layer) => $(`show-${layer}`)?.checked;
    const active = layers.filter((layer) => isShown(layer, this.scene, frame));
    const drawLevel = (level) => active.forEach((layer) => layer.level === level && layer.draw(this, frame));
    this.fit();
    const floor = (this.floor = new Path2D());
    for (const ring of this.scene.floor) this.trace(floor, ring).closePath();
    this.paint(floor, "#fff", null);
    drawLevel("floor");
    if (shown("coverage")) this.drawCoverage(frame);
    // Painting the walls over them is much quicker than clipping each patch.
    const walls = new Path2D(floor);
    walls.rect(0, 0, this.canvas.clientWidth, this.canvas.clientHeight);
    this.paint(walls, "#cfd6de", null);
    this.paint(floor, null, "#5b6773");
    drawLevel("ground");
    if (shown("routes")) {
      frame.robots.forEach((robot, place) => {
        const index = robot.colour ?? place;
        this.paint(this.trace(new Path2D(), robot.trail ?? []), null, `${colourOf(index)}99`, 1.5);
        this.paint(this.trace(new Path2D(), robot.route ?? []), null, colourOf(index), 2, [6, 4]);
      });
    }
    for (const dock of this.scene.docks) this.drawBox(dock, 8, "#fff3c4", "#9a5b00", "dock");
    if (this.scene.base) this.drawBox(this.scene.base, 5, "#1b2530", "#fff", "base");
    for (const sensor of frame.sensors) {
      const failed = sensor.health === "failed";
      this.drawBox(sensor.at, 4, failed ? "#b3261e" : sensor.awake ? "#14794f" : "#fff", failed ? "#fff" : "#14794f");
    }
    for (const event of frame.events) this.drawEvent(event, frame.events.length <= MOST_LABELS);
    frame.robots.forEach((robot, index) => robot.at && this.drawRobot(robot, index, frame.robots.length <= MOST_LABELS));
    drawLevel("top");
    showCards(this.scene, frame);
  }

  fit() {
    const [left, bottom, right, top] = this.scene.bounds, width = this.canvas.clientWidth;
    const tallest = Math.max(240, 0.68 * window.innerHeight);
    this.scale = Math.min((width - 2 * MARGIN) / (right - left), (tallest - 2 * MARGIN) / (top - bottom));
    const height = Math.round((top - bottom) * this.scale + 2 * MARGIN);
    this.left = width / 2 - ((left + right) / 2) * this.scale;
    this.top = MARGIN + top * this.scale;
    this.pen = fitCanvas(this.canvas, height);
  }

  trace(path, points) {
    points.forEach((point, index) => path[index ? "lineTo" : "moveTo"](...this.toScreen(point)));
    return path;
  }

  paint(path, fill, stroke, width = 1, dashes = []) {
    Object.assign(this.pen, { fillStyle: fill, strokeStyle: stroke, lineWidth: width });
    this.pen.setLineDash(dashes);
    if (fill) this.pen.fill(path, "evenodd");
    if (stroke) this.pen.stroke(path);
  }

  label(text, x, y, colour) {
    Object.assign(this.pen, { textAlign: "center", strokeStyle: "#fff", lineWidth: 3, fillStyle: colour });
    this.pen.setLineDash([]);
    const short = text.length > 24 ? `${text.slice(0, 23)}…` : text;
    this.pen.strokeText(short, x, y);
    this.pen.fillText(short, x, y);
  }

  drawCoverage(frame) {
    const pen = this.pen, range = this.scene.sensorRange;
    const patch = (node, [ahead, aside], colour) => {
      pen.beginPath();
      pen.ellipse(...this.toScreen(node.at), ahead * this.scale, aside * this.scale, -(node.yaw ?? 0), 0, 2 * Math.PI);
      pen.fillStyle = colour;
      pen.fill();
    };
    for (const s of frame.sensors) if (s.awake && s.health !== "failed") patch(s, [range, range], "#14794f1c");
    for (const r of frame.robots) if (r.at && r.health !== "failed") patch(r, this.scene.reach, "#0b63b617");
  }

  drawBox(place, half, fill, stroke, name) {
    const [x, y] = this.toScreen(place), box = new Path2D();
    box.rect(x - half, y - half, 2 * half, 2 * half);
    this.paint(box, fill, stroke, 1.5);
    if (name) this.label(name, x, y + half + 13, "#5b6773");
  }

  drawEvent(event, named) {
    const [x, y] = this.toScreen(event.at), pending = event.status === "pending", size = pending ? 8 : 5;
    const diamond = new Path2D(`M${x} ${y - size}l${size} ${size}l${-size} ${size}l${-size} ${-size}z`);
    const fill = { pending: "#ffc933", served: "#5b6773" }[event.status] ?? "#fff";
    this.paint(diamond, fill, event.status === "refused" ? "#b3261e" : "#1b2530", 1.5);
    if (named && pending) this.label(event.id, x, y + 21, "#1b2530");
  }

  drawRobot(robot, index, named) {
    const [x, y] = this.toScreen(robot.at), colour = colourOf(robot.colour ?? index);
    const size = Math.max(named ? 7 : 4, (robot.radius ?? this.scene.radius) * this.scale);
    const arc = (radius, share) => {
      const path = new Path2D();
      path.arc(x, y, radius, -Math.PI / 2, (2 * share - 0.5) * Math.PI);
      return path;
    };
    if (robot.health === "failed") {
      const cross = `M${x - size} ${y - size}l${2 * size} ${2 * size}m0 ${-2 * size}l${-2 * size} ${2 * size}`;
      this.paint(new Path2D(cross), null, "#b3261e", 4);
    } else {
      this.paint(arc(size, 1), colour, "#fff", 1.5);
      const nose = `M${x} ${y}l${size * Math.cos(robot.yaw)} ${-size * Math.sin(robot.yaw)}`;
      this.paint(new Path2D(nose), null, "#fff", 2);
      if (robot.charge !== null) this.paint(arc(size + 3, robot.charge), null, robot.charge < 0.15 ? "#b3261e" : "#14794f", 2);
      if (robot.health !== "alive") this.paint(arc(size + 7, 1), null, "#9a5b00", 2, [3, 3]);
    }
    if (named) this.label(robot.name, x, y - size - 8, colour);
  }
}

function showRobots(robots) {
  const isMixed = robots.some((robot) => robot.model !== robots[0].model);
  const rows = robots.map((robot, index) => [
    { text: isMixed && robot.model ? `${robot.name} (${robot.model})` : robot.name, dot: colourOf(robot.colour ?? index) },
    { text: [robot.health, robot.trouble].filter(Boolean).join(", "), tone: robot.trouble ? "warn" : TONES[robot.health] },
    robot.charge === null ? "" : `${Math.round(100 * robot.charge)}%`,
    robot.doing,
  ]);
  fillTable("robots", ["Name", "Health", "Charge", "Doing"], rows, "None");
}

function showEvents(events, cancel) {
  const rows = events.map((event) => [
    event.needs?.length ? `${event.id} (needs ${event.needs.join(", ")})` : event.id,
    clock(event.time),
    { text: event.status, tone: TONES[event.status] },
    // A served event has a reason only if a capture failed. Findings shows which.
    event.status === "served" && event.reason ? { text: `${event.robot}, ${event.reason.split(":")[0]}`, tone: "bad" } : event.reason || event.robot,
    cancel && event.status === "pending" ? { text: "Cancel", key: event.id, action: () => cancel(event.id) } : "",
  ]);
  fillTable("events", ["Id", "Raised", "Status", "Robot", ""], rows.reverse(), "None so far");
}

function showAlarms(alarms) {
  const rows = alarms.map((a) => [clock(a.time), a.node, { text: a.condition, tone: TONES[a.condition] }, a.reason]);
  fillTable("alarms", ["Time", "Node", "State", "Why"], rows.reverse(), "None so far");
}
