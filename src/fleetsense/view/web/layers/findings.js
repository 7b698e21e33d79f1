// Each event's alert, and what its visit brought back. The page defines previewOf(key), a promise.
{
  const MOST_SHOWN = 50;
  const alertOf = ({ alerts }, frame) => alerts.findLast(({ seenAt }) => seenAt <= frame.time);
  let entries = new Map();

  function captureOf({ name, state, detail, key, isPicture, file }) {
    const title = file ? make("a", { href: file }, name) : make("b", {}, name);
    const words = { awaited: "on its way", failed: `failed: ${detail}` }[state] ?? detail;
    const line = [title, " ", make("span", { className: state === "failed" ? "bad" : "" }, words)];
    if (!key) return make("p", {}, ...line);
    const body = isPicture ? make("img", { alt: name, onclick: () => body.classList.toggle("large") }) : make("pre", {});
    previewOf(key).then((preview) => (preview ? Object.assign(body, { [isPicture ? "src" : "textContent"]: preview }) : body.remove()));
    return isPicture ? make("div", {}, make("p", {}, ...line), body) : make("details", {}, make("summary", {}, ...line), body);
  }

  function entryOf({ id, alert, active, event, captures }) {
    const status = event ? [event.status, event.robot].filter(Boolean).join(event.status === "served" ? " by " : ", ") : "";
    const heading = make("p", { className: "heading" }, make("b", {}, `Event ${id}`), make("span", { className: TONES[event?.status] ?? "" }, status));
    const ending = alert && !active ? `; over at ${clock(alert.endedAt)}` : "";
    const warning = alert ? [make("p", { className: active ? "bad" : "note" }, `⚠ ${clock(alert.time)} ${alert.text}${ending}`)] : [];
    return make("article", {}, heading, ...warning, ...captures.map(captureOf));
  }

  // Only changed entries are rebuilt, so that an opened one stays open.
  function showFindings(frame) {
    const isPast = (capture) => !frame.report || capture.time <= frame.time;
    const findings = (frame.findings ?? []).map((finding) => {
      const { status, robot } = frame.events.find((event) => event.id === finding.id) ?? {};
      const alert = alertOf(finding, frame), captures = finding.captures.filter(isPast);
      return { id: finding.id, event: status && { status, robot }, alert, active: alert?.endedAt === null, captures };
    });
    const shown = findings.filter(({ alert, captures }) => alert || captures.length).reverse().sort((a, b) => b.active - a.active).slice(0, MOST_SHOWN);
    const before = entries;
    entries = new Map(shown.map((finding) => [JSON.stringify(finding), finding]).map(([print, finding]) => [print, before.get(print) ?? entryOf(finding)]));
    if (String([...entries.keys()]) !== String([...before.keys()])) $("findings").replaceChildren(...entries.values());
    $("findings-card").hidden = !shown.length;
  }

  addLayer({
    name: "alerts",
    draw(view, frame) {
      showFindings(frame);
      for (const alert of (frame.findings ?? []).map((finding) => alertOf(finding, frame))) {
        if (alert?.endedAt !== null) continue;
        const [x, y] = view.toScreen(alert.at), ring = new Path2D();
        ring.arc(x, y, 34, 0, 2 * Math.PI);
        view.paint(ring, null, "#fff", 2.5);
        view.paint(ring, null, "#1b2530", 2.5, [6, 6]);
        const text = `⚠ ${alert.label}`, width = view.pen.measureText(text).width + 14, tag = new Path2D();
        tag.roundRect(x - width / 2, y + 38, width, 20, 5);
        view.paint(tag, "#fff", "#b3261e", 1.5);
        view.label(text, x, y + 52, "#b3261e");
      }
    },
  });
}
