// Follows a running fleet, and sends it the operator's commands.
"use strict";

const POLL_MS = 200, RETRY_MS = 1000, PATIENCE_MS = 4000, COMMAND_PATIENCE_MS = 60000;
// A fragment is not sent to the server, so the token stays out of logs.
const token = new URLSearchParams(location.hash.slice(1)).get("token");
const headers = { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) };
let view, frame, session, quantities;

async function send(path, body) {
  const signal = AbortSignal.timeout(body ? COMMAND_PATIENCE_MS : PATIENCE_MS);
  const answer = await fetch(path, { method: body ? "POST" : "GET", headers, body: JSON.stringify(body), signal });
  if (!answer.ok) throw Object.assign(new Error(await answer.text()), { isRefusal: true });
  return answer;
}

const ask = async (path, body) => (await send(path, body)).json();
const previewOf = (key) => ask(`capture/${key}`).catch(() => null);

// A map is fetched only when it has changed.
async function withMaps(state) {
  for (const [name, time] of Object.entries(state.mapTimes ?? {})) {
    if (quantities.get(name)?.maps.at(-1).time !== time) quantities.set(name, await ask(`map/${name}.json`));
  }
  return { ...state, quantities: [...quantities.values()] };
}

async function save(ending) {
  const download = `${$("quantity").value}.${ending}`;
  try {
    const href = URL.createObjectURL(await (await send(`map/${download}`)).blob());
    make("a", { href, download }).click();
    URL.revokeObjectURL(href);
  } catch {
    Object.assign($("answer"), { textContent: `${download} could not be fetched.`, className: "note bad" });
  }
}

async function command(name, body, shownIn = "answer") {
  const show = (text, tone) => Object.assign($(shownIn), { textContent: text, className: `note ${tone}` });
  try {
    show((await ask(`command/${name}`, body)).text, "good");
  } catch (error) {
    show(error.isRefusal ? error.message : "No answer. The fleet may have taken the command or not.", "bad");
  }
}

function announce(text) {
  Object.assign($("banner"), { textContent: text, hidden: !text });
}

async function follow() {
  let pause = POLL_MS;
  try {
    const state = await ask("state");
    if (state.session !== session) {
      view = new MapView($("map"), await ask("scene"));
      session = state.session;
      quantities = new Map();
      $("capture-choice").replaceChildren(...view.scene.captures.map((value) => make("label", {}, make("input", { type: "checkbox", value }), ` ${value} `)));
      $("about").textContent = view.scene.name;
      $("missions-card").hidden = !view.scene.sensorRange;
    }
    frame = await withMaps(state);
    show();
  } catch (error) {
    announce(error.isRefusal ? error.message : "The connection is lost, and what you see is old. Trying again…");
    pause = RETRY_MS;
  }
  setTimeout(follow, pause);
}

function baseWarning() {
  if (!frame.base) return "";
  if (frame.watchdogSilence > 10) return "The watchdog is silent: no alarm is sent, and what you see of the base is old.";
  return frame.base.hasSink ? "" : "The sink is silent: the robots' health is old, and the fleet cannot be stopped from here.";
}

function showBase(base) {
  $("base-card").hidden = !base;
  $("incidents-card").hidden = !base?.incidents.length;
  if (!base) return;
  const processes = base.processes.map((each) => [each.name, { text: each.health, tone: TONES[each.health] }, each.restarts]);
  fillTable("base", ["Process", "Health", "Restarts"], processes, "None");
  fillTable("incidents", ["Since", "What"], base.incidents.map((each) => [clock(each.time), { text: each.text, tone: "bad" }]), "None");
  $("base-note").textContent = base.note;
}

function showNeeds(carried) {
  const boxes = [...$("need-choice").querySelectorAll("input")];
  if (boxes.map((box) => box.value).join() === carried.join()) return;
  const isChosen = (value) => boxes.some((box) => box.checked && box.value === value);
  const choice = (value) => make("label", {}, make("input", { type: "checkbox", value, checked: isChosen(value) }), ` needs ${value} `);
  $("need-choice").replaceChildren(...carried.map(choice));
}

function show() {
  const quiet = frame.silence > 5 ? "Nothing comes from the fleet, and what you see is old." : "";
  announce(quiet || [frame.stopped ? "The fleet is stopped." : "", baseWarning()].join(" ").trim());
  $("clock").textContent = clock(frame.time);
  Object.assign($("stop"), { textContent: frame.stopped ? "Resume fleet" : "Stop fleet", className: frame.stopped ? "resume" : "" });
  view.draw(frame);
  showRobots(frame.robots);
  offerRobots(frame.robots.map((robot) => robot.name));
  showEvents(frame.events, (id) => command("cancel", { id }));
  const shown = frame.events.filter((event) => event.status === "pending").length;
  $("events").closest("section").querySelector("h2").textContent = frame.pending > shown ? `Events: the first ${shown} of ${frame.pending} that wait` : "Events";
  showAlarms(frame.alarms);
  showBase(frame.base);
  showNeeds(frame.carried);
  const rows = frame.missions.map((mission) => [
    mission.id,
    mission.wants,
    { text: "End", key: mission.id, action: () => command("mission", { id: mission.id }, "mission-answer") },
  ]);
  fillTable("missions", ["Id", "Wants", ""], rows, "None: every sensor stays awake");
}

// No robot is chosen by default, so that a slip of the hand retires none.
function offerRobots(names) {
  const select = $("member"), values = ["", ...names], chosen = select.value;
  if ([...select.options].map((option) => option.value).join() === values.join() && select.length) return;
  select.replaceChildren(...values.map((value) => make("option", { value }, value || "Robot…")));
  select.value = names.includes(chosen) ? chosen : "";
}

for (const button of $("roster").querySelectorAll("button")) {
  button.onclick = () => {
    if ($("member").value) command("member", { robot: $("member").value, state: button.value }, "member-answer");
    else $("member").focus();
  };
}
$("map").onclick = (click) => {
  if (!view) return;
  const [x, y] = view.placeOf(click).map((value) => Number(value.toFixed(2)));
  const captures = [...$("capture-choice").querySelectorAll(":checked")].map((box) => box.value);
  const needs = [...$("need-choice").querySelectorAll(":checked")].map((box) => box.value);
  command("event", { x, y, captures, needs, priority: Number($("priority").value), stay: Number($("stay").value) });
};
for (const ending of ["png", "csv"]) $(`save-${ending}`).onclick = () => save(ending);
$("stop").onclick = () => command("stop", { stopped: !frame?.stopped });
$("mission").onsubmit = (submit) => {
  submit.preventDefault();
  const fields = Object.fromEntries(new FormData(submit.target));
  const points = fields.points.split(";").filter((point) => point.trim()).map((point) => point.trim().split(/[\s,]+/).map(Number));
  const wants = { lifetime: 3600 * Number(fields.hours), points, probability: Number(fields.probability) / 100 };
  if (wants.lifetime || points.length) command("mission", { id: fields.id, ...wants }, "mission-answer");
  else $("mission-answer").textContent = "Give hours, points or both.";
};
follow();
