"use strict";
// Whatever comes from a log reaches the page through textContent or fillText, and so stays text.

const $ = (id) => document.getElementById(id);
const data = JSON.parse($("data").textContent);
const COLOURS = {
  requesting: "#3d7fd9", queued: "#e3a921", talking: "#1f9d6b",
  denied: "#7a8594", "pre-empted": "#a445c9", overlap: "#e02f2f",
};
if (data.splits.length) COLOURS["link down"] = "#8886";
const ACCESS_BINS = [0.05, 0.15, 0.3, 0.5, 1, 2, 5, 10, 30, Infinity];
const LANE = 24, AXIS = 24, NAMES = 130, MOST_ROWS = 200, CLOSEST = 0.2;

const users = data.users.map(([name, sentLoss, heardLoss, site]) => ({ name, sentLoss, heardLoss, site, turns: [], sounds: [] }));
for (const [lane, start, seconds, source] of data.sounds) users[lane].sounds.push({ start, end: start + seconds, source });
const turns = data.turns.map(([lane, pressed, queued, began, ended, timed, result, reason]) => {
  const talked = began === null ? 0 : ended - began;
  const access = began !== null && timed ? began - pressed : null;
  const cut = result === "preempted" || result === "two_talkers";
  const turn = { lane, pressed, queued, began, ended, result, reason, talked, access, cut };
  users[lane].turns.push(turn);
  return turn;
});
const hasSites = users.some((user) => user.site);
const length = Math.max(data.length, 1);
const view = { from: 0, to: length };
let chosen = null;

// Words and numbers.

const sum = (values) => values.reduce((a, b) => a + b, 0);
const count = (list, test) => list.filter(test).length;
const accessTimes = (list) => list.map((turn) => turn.access).filter((each) => each !== null).sort((a, b) => a - b);
const quantile = (sorted, q) => (sorted.length ? sorted[Math.round(q * (sorted.length - 1))] : null);
const percent = (share) => (share === null ? "–" : `${(100 * share).toFixed(1)}%`);

function span(seconds) {
  if (seconds === null) return "–";
  if (seconds < 1) return `${Math.round(seconds * 1000)} ms`;
  if (seconds < 120) return `${+seconds.toFixed(1)} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 120 ? `${(seconds / 60).toFixed(1)} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

// Seconds from local midnight to the start, so that ticks fall on round times of day.
const origin = data.start === null ? 0 : data.start - new Date(data.start * 1000).setHours(0, 0, 0, 0) / 1000;

function clock(at, decimals = 0) {
  const seconds = +(origin + at).toFixed(decimals);
  const hours = Math.floor(seconds / 3600) % (data.start === null ? Infinity : 24);
  const minutes = String(Math.floor(seconds / 60) % 60).padStart(2, "0");
  return `${hours}:${minutes}:${(seconds % 60).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0")}`;
}

function outcome(turn) {
  const words = turn.result.replace("preempted", "pre-empted").replaceAll("_", " ");
  return words + (turn.reason ? `: ${turn.reason}` : "") + (turn.queued === null ? "" : ", after queueing");
}

function make(tag, ...children) {
  const element = document.createElement(tag);
  element.append(...children);
  return element;
}

function bar(share) {
  const element = make("div");
  element.className = "bar";
  element.style.width = `${100 * (share || 0)}%`;
  return element;
}

function fill(id, heads, rows) {
  const row = (tag, cells) => make("tr", ...cells.map((cell) => make(tag, cell)));
  $(id).replaceChildren(row("th", heads), ...rows.map((cells) => row("td", cells)));
}

// Playback.

const soundsOf = (turn) => (turn.began === null ? [] : users[turn.lane].sounds.filter(
  (sound) => Math.min(sound.end, turn.ended) - Math.max(sound.start, turn.began) > Math.min(sound.end - sound.start, turn.talked) / 2,
));

function play(sounds) {
  const player = $("player");
  player.pause();
  player.hidden = !sounds.length;
  player.onended = () => sounds.length > 1 && play(sounds.slice(1));
  if (sounds.length) {
    player.src = sounds[0].source;
    player.play().catch(() => {}); // the controls are there if the browser will not start it
  }
}

function choose(turn) {
  chosen = turn;
  $("detail").textContent = `${users[turn.lane].name} at ${clock(turn.pressed, 2)}: ${outcome(turn)}.` +
    (turn.began === null ? "" : ` Waited ${span(turn.access)}, talked ${span(turn.talked)}.`);
  play(soundsOf(turn));
  draw();
}

// The timeline.

const canvas = $("timeline");
const inView = (from, to) => to >= view.from && from <= view.to;
const secondsPerPixel = () => (view.to - view.from) / (canvas.clientWidth - NAMES);
const timeAt = (x) => view.from + (x - NAMES) * secondsPerPixel();

function draw() {
  const width = canvas.clientWidth, height = AXIS + LANE * users.length, scale = devicePixelRatio;
  const theme = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);
  canvas.style.height = `${height}px`;
  canvas.width = width * scale;
  canvas.height = height * scale;
  const pen = canvas.getContext("2d"), perPixel = secondsPerPixel();
  const x = (at) => Math.min(Math.max(NAMES + (at - view.from) / perPixel, NAMES), width);
  const block = (colour, lane, from, to, inset, least = 1) => {
    if (!inView(from, to)) return;
    pen.fillStyle = colour;
    pen.fillRect(x(from), AXIS + lane * LANE + inset, Math.max(x(to) - x(from), least), LANE - 2 * inset);
  };
  pen.scale(scale, scale);
  pen.font = "12px system-ui, sans-serif";
  pen.textBaseline = "middle";
  users.forEach((user, lane) => {
    pen.fillStyle = theme(lane % 2 ? "paper" : "stripe");
    pen.fillRect(0, AXIS + lane * LANE, width, LANE);
    pen.fillStyle = theme("ink");
    const label = user.site ? `${user.name} · ${user.site}` : user.name;
    pen.fillText(label.length > 20 ? `${label.slice(0, 19)}…` : label, 6, AXIS + (lane + 0.5) * LANE, NAMES - 12);
  });
  const step = [0.02, 0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200].find((each) => each / perPixel > 90) || 200 * perPixel;
  for (let at = Math.ceil((origin + view.from) / step) * step - origin; at < view.to; at += step) {
    pen.fillStyle = theme("rule");
    pen.fillRect(x(at), AXIS - 14, 1, height);
    pen.fillStyle = theme("faint");
    pen.fillText(clock(at, step < 0.1 ? 2 : step < 1 ? 1 : 0), x(at) + 4, AXIS / 2 + 2);
  }
  for (const [site, from, to] of data.splits) {
    users.forEach((user, lane) => user.site === site && block(COLOURS["link down"], lane, from, to, 0));
  }
  if (chosen) block(theme("ink"), chosen.lane, chosen.pressed, chosen.ended, 1, 4);
  const mark = perPixel > 1 ? 1 : 4; // from afar, wide marks would hide the talk
  for (const turn of turns) {
    const waited = turn.began ?? turn.ended;
    if (waited > turn.pressed) block(COLOURS.requesting, turn.lane, turn.pressed, turn.queued ?? waited, 8);
    if (turn.queued !== null) block(COLOURS.queued, turn.lane, turn.queued, waited, 8);
    if (turn.began !== null) block(COLOURS.talking, turn.lane, turn.began, turn.ended, 4);
    if (turn.result === "denied") block(COLOURS.denied, turn.lane, turn.ended, turn.ended, 3, mark);
    if (turn.cut) block(COLOURS["pre-empted"], turn.lane, turn.ended, turn.ended, 1, mark);
  }
  for (const [from, to, ...lanes] of data.overlaps) for (const lane of lanes) block(COLOURS.overlap, lane, from, to, 4, 2);
  pen.fillStyle = "#fff";
  users.forEach((user, lane) => user.sounds.forEach((sound) => {
    if (x(sound.end) - x(sound.start) > 18) pen.fillText("▸", x(sound.start) + 5, AXIS + (lane + 0.5) * LANE);
  }));
}

function listTurns() {
  const shown = turns.filter((turn) => inView(turn.pressed, turn.ended));
  $("turns-summary").textContent = `${shown.length} from ${clock(view.from)} to ${clock(view.to)}` +
    (shown.length > MOST_ROWS ? `. The first ${MOST_ROWS} are listed: zoom in for the rest.` : "");
  fill("turns", ["Pressed", "User", "Waited", "Talked", "Result", ""], shown.slice(0, MOST_ROWS).map((turn) => [
    clock(turn.pressed, 2), users[turn.lane].name, span(turn.access), span(turn.talked || null), outcome(turn),
    soundsOf(turn).length ? Object.assign(make("button", "Play"), { onclick: () => choose(turn) }) : "",
  ]));
}

let listing = 0;
function show(from, width) {
  width = Math.min(Math.max(width, CLOSEST), length);
  view.from = Math.min(Math.max(from, 0), length - width);
  view.to = view.from + width;
  draw();
  clearTimeout(listing);
  listing = setTimeout(listTurns, 80);
}

function zoom(factor, around = (view.from + view.to) / 2) {
  factor = Math.max(factor, CLOSEST / (view.to - view.from));
  show(around - (around - view.from) * factor, (view.to - view.from) * factor);
}

const pan = (seconds) => show(view.from + seconds, view.to - view.from);

let drag = null;
canvas.onpointerdown = (event) => {
  drag = { x: event.clientX, moved: 0 };
  canvas.setPointerCapture(event.pointerId);
};
canvas.onpointermove = (event) => {
  if (!drag) return;
  pan((drag.x - event.clientX) * secondsPerPixel());
  drag = { x: event.clientX, moved: drag.moved + Math.abs(drag.x - event.clientX) };
};
canvas.onpointercancel = () => { drag = null; };
canvas.onpointerup = (event) => {
  const clicked = drag && drag.moved < 4, at = timeAt(event.offsetX);
  const away = (turn) => Math.max(turn.pressed - at, at - turn.ended, 0);
  const near = users[Math.floor((event.offsetY - AXIS) / LANE)]?.turns.filter((turn) => away(turn) < 5 * secondsPerPixel());
  drag = null;
  if (clicked && near?.length) choose(near.sort((a, b) => away(a) - away(b))[0]);
};
canvas.ondblclick = (event) => zoom(1 / 3, timeAt(event.offsetX));
canvas.addEventListener("wheel", (event) => {
  if (event.ctrlKey || event.metaKey) zoom(Math.exp(Math.max(Math.min(event.deltaY, 40), -40) / 100), timeAt(event.offsetX));
  else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) pan(event.deltaX * secondsPerPixel());
  else return;
  event.preventDefault();
}, { passive: false });
document.onkeydown = (event) => {
  if (event.ctrlKey || event.metaKey || event.target === $("player")) return;
  const fifth = (view.to - view.from) / 5;
  ({ "+": () => zoom(0.5), "=": () => zoom(0.5), "-": () => zoom(2), ArrowLeft: () => pan(-fifth), ArrowRight: () => pan(fifth) })[event.key]?.();
};
$("zoom-in").onclick = () => zoom(0.5);
$("zoom-out").onclick = () => zoom(2);
$("zoom-all").onclick = () => show(0, length);
let overlapAt = -1;
$("next-overlap").disabled = !data.overlaps.length;
$("next-overlap").onclick = () => {
  overlapAt = (overlapAt + 1) % data.overlaps.length;
  const [from, to, one, other] = data.overlaps[overlapAt];
  $("detail").textContent = `${users[one].name} and ${users[other].name} both talked for ${span(to - from)} at ${clock(from, 2)}.`;
  show(from - 2, to - from + 4);
};
onresize = draw;
matchMedia("(prefers-color-scheme: dark)").onchange = draw;

// The summaries.

const access = accessTimes(turns);
const airtime = (list) => sum(list.map((turn) => turn.talked));
const talks = (list) => count(list, (turn) => turn.began !== null);
const denials = (list) => count(list, (turn) => turn.result === "denied");
const when = data.start === null ? "Simulated" : new Date(data.start * 1000).toLocaleString();
$("about").textContent = `${when}, ${span(data.length)}. From ${data.sources.slice(0, 6).join(", ")}` +
  (data.sources.length > 6 ? ` and ${data.sources.length - 6} more` : "");
$("notes").append(...data.notes.map((note) => make("li", note)));
$("figures").append(...Object.entries({
  Users: users.length,
  Talks: talks(turns),
  Airtime: span(airtime(turns)),
  "Median access": span(quantile(access, 0.5)),
  Denied: denials(turns),
  "Pre-empted": count(turns, (turn) => turn.cut),
  Overlaps: data.overlaps.length,
}).map(([name, value]) => make("div", make("dt", name), make("dd", value))));
for (const [name, colour] of Object.entries(COLOURS)) {
  const swatch = make("i");
  swatch.style.background = colour;
  $("legend").append(swatch, name);
}

$("access-summary").textContent = access.length
  ? `From the press to permission. Median ${span(quantile(access, 0.5))}, 95th percentile ${span(quantile(access, 0.95))}, longest ${span(access.at(-1))}.`
  : "These logs show no press that led to a talk.";
const bins = ACCESS_BINS.map((upTo, at) => count(access, (each) => each < upTo && each >= (ACCESS_BINS[at - 1] ?? -Infinity)));
fill("access", ["Wait", "Talks", ""], bins.map((found, at) => [
  at === bins.length - 1 ? `${span(ACCESS_BINS[at - 1])} or more` : `under ${span(ACCESS_BINS[at])}`, found, bar(found / Math.max(...bins)),
]));

const mostAirtime = Math.max(...users.map((user) => airtime(user.turns)));
const ifSites = (cell) => (hasSites ? [cell] : []);
fill("users", ["User", ...ifSites("Site"), "Talks", "Airtime", "", "Access", "Denied", "Loss talking", "Loss listening"], users.map((user) => [
  user.name, ...ifSites(user.site), talks(user.turns), span(airtime(user.turns) || null), bar(airtime(user.turns) / mostAirtime),
  span(quantile(accessTimes(user.turns), 0.5)), denials(user.turns), percent(user.sentLoss), percent(user.heardLoss),
]));
$("links").hidden = !data.splits.length;
fill("splits", ["Site", "Down at", "For"], data.splits.slice(0, MOST_ROWS).map(([site, from, to]) => [site, clock(from, 1), span(to - from)]));
draw();
listTurns();
