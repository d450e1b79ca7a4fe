"use strict";
// Whatever comes from a log reaches the page through textContent or fillText, and so stays text.

const $ = (id) => document.getElementById(id);
const data = JSON.parse($("data").textContent);
const COLOURS = {
  requesting: "#3d7fd9", queued: "#e3a921", talking: "#1f9d6b",
  denied: "#7a8594", "pre-empted": "#a445c9", overlap: "#e02f2f",
};
if (data.splits.length) COLOURS["link down"] = "#8886";
const CALLS = { // the gravest first
  emergency: { name: "Emergency", colour: "#c2185b" },
  peril: { name: "Imminent peril", colour: "#c75b00" },
  broadcast: { name: "Broadcast", colour: "#0b7285" },
};
const ACCESS_BINS = [0.05, 0.15, 0.3, 0.5, 1, 2, 5, 10, 30, Infinity];
const AXIS = 24, MOST_ROWS = 200, CLOSEST = 0.2, TALLEST = 16000;

const channels = data.channels.map(([name, address]) => ({ name: name || "unnamed", address }));
const everyUser = data.users.map(([name, sentLoss, heardLoss, site]) => ({ name, sentLoss, heardLoss, site, sounds: [] }));
for (const [user, start, seconds, source] of data.sounds) everyUser[user].sounds.push({ start, end: start + seconds, source });
const everyTurn = data.turns.map(([user, pressed, queued, began, ended, timed, result, reason, channel, call, raised]) => ({
  user: everyUser[user], channel: channels[channel], pressed, queued, began, ended, result, reason, call: CALLS[call],
  declared: raised ?? pressed,
  talked: began === null ? 0 : ended - began,
  access: began !== null && timed ? began - pressed : null,
  waited: timed ? Math.max((began ?? ended) - (raised ?? pressed), 0) : null,
  cut: result === "preempted" || result === "two_talkers",
}));
const everyOverlap = data.overlaps.map(([from, to, one, other, channel]) => (
  { from, to, users: [everyUser[one], everyUser[other]], channel: channels[channel] }
));
const hasSites = everyUser.some((user) => user.site), hasChannels = channels.length > 1;
const NAMES = hasSites || hasChannels ? 190 : 130;
const LANE = Math.min(24, TALLEST / devicePixelRatio / everyUser.length); // a canvas has a greatest height
const length = Math.max(data.length, 1);
const view = { from: 0, to: length };
let users, turns, overlaps; // of the channel that is picked
let chosen = null, overlapAt = -1;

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

function badge(call) {
  const element = make("span", call.name);
  element.className = "call";
  element.style.background = call.colour;
  return element;
}

const button = (words, onclick) => Object.assign(make("button", words), { onclick });
const ifSites = (cell) => (hasSites ? [cell] : []);
const ifChannels = (cell) => (hasChannels ? [cell] : []);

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

const soundsOf = (turn) => (turn.began === null ? [] : turn.user.sounds.filter(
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
  $("detail").textContent = `${turn.user.name} at ${clock(turn.pressed, 2)}${hasChannels ? ` on ${turn.channel.name}` : ""}: ` +
    `${turn.call ? `${turn.call.name.toLowerCase()}, ` : ""}${outcome(turn)}.` +
    (turn.began === null ? "" : ` Waited ${span(turn.waited)}, talked ${span(turn.talked)}.`);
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
    pen.fillRect(x(from), AXIS + lane * LANE + Math.min(inset, LANE / 2), Math.max(x(to) - x(from), least), Math.max(LANE - 2 * inset, 1));
  };
  pen.scale(scale, scale);
  pen.font = "12px system-ui, sans-serif";
  pen.textBaseline = "middle";
  users.forEach((user, lane) => {
    pen.fillStyle = theme(lane % 2 ? "paper" : "stripe");
    pen.fillRect(0, AXIS + lane * LANE, width, LANE);
    pen.fillStyle = theme("ink");
    const label = [user.name, ...ifChannels(user.on), user.site].filter(Boolean).join(" · "), most = Math.floor(NAMES / 6.5);
    pen.fillText(label.length > most ? `${label.slice(0, most - 1)}…` : label, 6, AXIS + (lane + 0.5) * LANE, NAMES - 12);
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
  if (chosen) block(theme("ink"), chosen.user.lane, chosen.pressed, chosen.ended, 1, 4);
  const mark = perPixel > 1 ? 1 : 4; // from afar, wide marks would hide the talk
  for (const turn of turns) {
    const waited = turn.began ?? turn.ended, lane = turn.user.lane;
    if (waited > turn.pressed) block(COLOURS.requesting, lane, turn.pressed, turn.queued ?? waited, 8);
    if (turn.queued !== null) block(COLOURS.queued, lane, turn.queued, waited, 8);
    if (turn.began !== null) block(turn.call?.colour ?? COLOURS.talking, lane, turn.began, turn.ended, 4);
    if (turn.result === "denied") block(COLOURS.denied, lane, turn.ended, turn.ended, 3, mark);
    if (turn.cut) block(COLOURS["pre-empted"], lane, turn.ended, turn.ended, 1, mark);
  }
  for (const each of overlaps) for (const user of each.users) block(COLOURS.overlap, user.lane, each.from, each.to, 4, 2);
  const write = (words, lane, from, to, indent) => {
    pen.fillStyle = "#fff";
    if (x(to) - x(from) > indent + 13 && x(to) - x(from) > indent + pen.measureText(words).width) {
      pen.fillText(words, x(from) + indent, AXIS + (lane + 0.5) * LANE);
    }
  };
  for (const turn of turns.filter((each) => each.call)) { // last, and marked at any zoom
    block(turn.call.colour, turn.user.lane, turn.declared, turn.declared, 0, 4);
    if (turn.began !== null) write(turn.call.name, turn.user.lane, turn.began, turn.ended, 18);
  }
  for (const user of users) for (const sound of user.sounds) write("▸", user.lane, sound.start, sound.end, 5);
}

function listTurns() {
  const shown = turns.filter((turn) => inView(turn.pressed, turn.ended));
  $("turns-summary").textContent = `${shown.length} from ${clock(view.from)} to ${clock(view.to)}` +
    (shown.length > MOST_ROWS ? `. The first ${MOST_ROWS} are listed: zoom in for the rest.` : "");
  fill("turns", ["Pressed", "User", ...ifChannels("Channel"), "Call", "Waited", "Talked", "Result", ""], shown.slice(0, MOST_ROWS).map((turn) => [
    clock(turn.pressed, 2), turn.user.name, ...ifChannels(turn.channel.name), turn.call ? badge(turn.call) : "",
    span(turn.waited), span(turn.talked || null), outcome(turn), soundsOf(turn).length ? button("Play", () => choose(turn)) : "",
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
  if (event.ctrlKey || event.metaKey || event.target === $("player") || event.target === $("channel")) return;
  const fifth = (view.to - view.from) / 5;
  ({ "+": () => zoom(0.5), "=": () => zoom(0.5), "-": () => zoom(2), ArrowLeft: () => pan(-fifth), ArrowRight: () => pan(fifth) })[event.key]?.();
};
$("zoom-in").onclick = () => zoom(0.5);
$("zoom-out").onclick = () => zoom(2);
$("zoom-all").onclick = () => show(0, length);
$("next-overlap").onclick = () => {
  overlapAt = (overlapAt + 1) % overlaps.length;
  const { from, to, users: [one, other] } = overlaps[overlapAt];
  $("detail").textContent = `${one.name} and ${other.name} both talked for ${span(to - from)} at ${clock(from, 2)}.`;
  show(from - 2, to - from + 4);
};
onresize = draw;
matchMedia("(prefers-color-scheme: dark)").onchange = draw;

// The summaries.

const airtime = (list) => sum(list.map((turn) => turn.talked));
const talks = (list) => count(list, (turn) => turn.began !== null);
const denials = (list) => count(list, (turn) => turn.result === "denied");
const medianAccess = (list) => span(quantile(accessTimes(list), 0.5));

function listUrgent() {
  const urgent = Object.values(CALLS).flatMap((call) => turns.filter((turn) => turn.call === call));
  const goTo = (turn) => {
    show(turn.pressed - 5, turn.ended - turn.pressed + 10);
    choose(turn);
    canvas.scrollIntoView({ block: "nearest" });
  };
  $("urgent-summary").textContent = !urgent.length ? "These logs show none." : [
    urgent.length > MOST_ROWS && `The first ${MOST_ROWS} of ${urgent.length} are listed: --csv gives them all.`,
    urgent.some((turn) => turn.waited === null) && "A wait shows only in the caller's own log, a monitor's or a server's.",
  ].filter(Boolean).join(" ");
  $("urgent").hidden = !urgent.length;
  fill("urgent", ["Call", "At", "User", "Channel", "Waited", "Talked", "Result", ""], urgent.slice(0, MOST_ROWS).map((turn) => [
    badge(turn.call), clock(turn.declared, 2), turn.user.name, turn.channel.name, span(turn.waited), span(turn.talked || null),
    turn.began === null ? make("strong", `never talked; ${outcome(turn)}`) : outcome(turn),
    button(soundsOf(turn).length ? "Play" : "Show", () => goTo(turn)),
  ]));
}

function sumUp() {
  const access = accessTimes(turns);
  $("figures").replaceChildren(...Object.entries({
    Users: users.length,
    Talks: talks(turns),
    Airtime: span(airtime(turns)),
    "Median access": medianAccess(turns),
    Denied: denials(turns),
    "Pre-empted": count(turns, (turn) => turn.cut),
    Overlaps: overlaps.length,
  }).map(([name, value]) => make("div", make("dt", name), make("dd", value))));

  $("access-summary").textContent = access.length
    ? `From the press to permission. Median ${span(quantile(access, 0.5))}, 95th percentile ${span(quantile(access, 0.95))}, longest ${span(access.at(-1))}.`
    : "These logs show no press that led to a talk.";
  const bins = ACCESS_BINS.map((upTo, at) => count(access, (each) => each < upTo && each >= (ACCESS_BINS[at - 1] ?? -Infinity)));
  fill("access", ["Wait", "Talks", ""], bins.map((found, at) => [
    at === bins.length - 1 ? `${span(ACCESS_BINS[at - 1])} or more` : `under ${span(ACCESS_BINS[at])}`, found, bar(found / Math.max(...bins)),
  ]));

  const mostAirtime = users.reduce((most, user) => Math.max(most, airtime(user.turns)), 0);
  fill("users", ["User", ...ifSites("Site"), "Talks", "Airtime", "", "Access", "Denied", "Loss talking", "Loss listening"], users.map((user) => [
    user.name, ...ifSites(user.site), talks(user.turns), span(airtime(user.turns) || null), bar(airtime(user.turns) / mostAirtime),
    medianAccess(user.turns), denials(user.turns), percent(user.sentLoss), percent(user.heardLoss),
  ]));
}

// With no channel, all of them.
function pick(channel) {
  const isOn = (each) => !channel || each.channel === channel;
  [turns, overlaps] = [everyTurn.filter(isOn), everyOverlap.filter(isOn)];
  for (const user of everyUser) user.turns = [];
  for (const turn of turns) turn.user.turns.push(turn);
  users = everyUser.filter((user) => !channel || user.turns.length);
  users.forEach((user, lane) => Object.assign(user, { lane, on: [...new Set(user.turns.map((turn) => turn.channel.name))].join(", ") }));
  [chosen, overlapAt] = [chosen && isOn(chosen) ? chosen : null, -1];
  $("next-overlap").disabled = !overlaps.length;
  listUrgent();
  sumUp();
  draw();
  listTurns();
}

const when = data.start === null ? "Simulated" : new Date(data.start * 1000).toLocaleString();
const where = channels.length === 1 && channels[0].address ? `, on ${channels[0].name}` : "";
$("about").textContent = `${when}, ${span(data.length)}${where}. From ${data.sources.slice(0, 6).join(", ")}` +
  (data.sources.length > 6 ? ` and ${data.sources.length - 6} more` : "");
$("notes").append(...data.notes.map((note) => make("li", note)));
const callsSeen = Object.values(CALLS).filter((call) => everyTurn.some((turn) => turn.call === call));
for (const [name, colour] of [...Object.entries(COLOURS), ...callsSeen.map((call) => [call.name.toLowerCase(), call.colour])]) {
  const swatch = make("i");
  swatch.style.background = colour;
  $("legend").append(swatch, name);
}

$("filter").hidden = $("by-channel").hidden = !hasChannels;
for (const name of ["All", ...channels.map((channel) => channel.name)]) $("channel").append(make("option", name));
$("channel").onchange = () => pick(channels[$("channel").selectedIndex - 1]);
fill("channels", ["Channel", "Address", "Users", "Talks", "Airtime", "Access", "Denied"], channels.slice(0, MOST_ROWS).map((channel) => {
  const on = everyTurn.filter((turn) => turn.channel === channel);
  return [channel.name, channel.address, new Set(on.map((turn) => turn.user)).size, talks(on), span(airtime(on)), medianAccess(on), denials(on)];
}));
$("links").hidden = !data.splits.length;
fill("splits", ["Site", "Down at", "For"], data.splits.slice(0, MOST_ROWS).map(([site, from, to]) => [site, clock(from, 1), span(to - from)]));
pick();
