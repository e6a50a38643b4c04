// The trial console: joins keys, buttons and the gateway to the stopwatch.
import { post } from "../post.js";
import { momentOf, offsetAfter } from "./clock.js";
import { Ledger } from "./ledger.js";
import { Stopwatch } from "./stopwatch.js";
import { COUNTER_KEYS, part, placeOf, show, showTimer } from "./view.js";

const { sync, participant, session, ...flags } = part("console").dataset;
const ended = "ended" in flags;
const ledger = new Ledger(sync, participant, JSON.parse(part("progress").textContent), describeNow, render);
const stopwatch = new Stopwatch(ledger, participant, session);
let confirmReason;
let warned = false;
let audio;

function describeNow() {
  const { trial } = stopwatch.state;
  const running = Boolean(trial) && !trial.stop;
  return ended ? null : { step: stopwatch.step?.id, block: stopwatch.block?.id, label: placeOf(stopwatch), elapsed_s: stopwatch.elapsed(), running };
}

function render() {
  show(stopwatch, { ended, choose });
  showTimer(stopwatch);
}

// Another tab may have moved on, so each change starts from what is stored.
function change(make) {
  stopwatch.load();
  const before = JSON.stringify(stopwatch.state);
  make();
  if (JSON.stringify(stopwatch.state) === before) return;
  stopwatch.save();
  render();
  ledger.sync();
}

async function choose(id) {
  if (ledger.steps.find((step) => step.id === id).skipped_because) await post(`/steps/${id}/skip`);
  change(() => (stopwatch.state.chosen = id));
}

function askWhy(question, then) {
  confirmReason = then;
  part("reason").hidden = false;
  part("reason").querySelector("label").textContent = question;
  part("why").value = "";
  part("why").focus();
}

function beep(seconds) {
  if (!audio) return;
  const tone = new OscillatorNode(audio, { frequency: 880 });
  tone.connect(new GainNode(audio, { gain: 0.2 })).connect(audio.destination);
  tone.start();
  tone.stop(audio.currentTime + seconds);
}

function act(action, moment) {
  const [verb, index] = action.split(":");
  const task = stopwatch.state.trial?.step.task;
  const { step, redoable } = stopwatch;
  const actions = {
    press: () => (stopwatch.state.trial || !ended) && stopwatch.press(moment),
    fail: () => task?.failures[index] && stopwatch.end(task.failures[index], moment),
    count: () => task?.counters[index] && stopwatch.count(task.counters[index]),
    undo: () => stopwatch.undo(),
    rearm: () => stopwatch.beginBlock(),
    override: () => (stopwatch.block.override = true),
    dismiss: () => (part("reason").hidden = true),
    redo: () => {
      if (!redoable) return;
      stopwatch.halt(moment);
      askWhy(`Why is ${redoable.practice ? "practice" : "trial"} ${redoable.number} redone?`, (why) => change(() => stopwatch.redo(why)));
    },
    skip: () => askWhy("Why is this step skipped?", (reason) => post(`/steps/${step.id}/skip`, { reason }).then(() => ledger.sync())),
  };
  change(actions[verb]);
  // Browsers allow sound only once someone has pressed something.
  audio ??= new AudioContext();
}

function actionFor(key) {
  if (/^[1-9]$/.test(key)) return `fail:${key - 1}`;
  if (key.length === 1 && COUNTER_KEYS.includes(key)) return `count:${COUNTER_KEYS.indexOf(key)}`;
  return { " ": "press", u: "undo", r: "redo" }[key];
}

// Space always works the timer, whichever button has the focus. Enter presses that button.
function onKey(event) {
  const action = actionFor(event.key.toLowerCase());
  if (!action || event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input, select, textarea")) return;
  event.preventDefault();
  if (event.type === "keydown" && !event.repeat) act(action, momentOf(event.timeStamp));
}

async function followGateway() {
  const { socket } = await import("../session.js");
  let offsetMs;
  socket.on("frame", (frame) => (offsetMs = offsetAfter(frame)));
  socket.on("status", (status) => {
    if (offsetMs === undefined) return;
    change(() => {
      const { state, block } = stopwatch;
      if (state.offsetSession !== session || Math.abs(state.offsetMs - offsetMs) > 2) Object.assign(state, { offsetMs, offsetSession: session });
      if (block) block.confirmed = status.confirmed === block.id;
      stopwatch.takePresses(status.presses);
    });
  });
}

document.addEventListener("keydown", onKey);
document.addEventListener("keyup", onKey);
part("console").addEventListener("click", (event) => {
  const action = event.target.closest("[data-do]")?.dataset.do;
  if (action) act(action, momentOf(event.timeStamp));
});
part("reason").addEventListener("submit", (event) => {
  event.preventDefault();
  const why = part("why").value.trim();
  if (!why) return;
  part("why").blur();
  part("reason").hidden = true;
  confirmReason(why);
});
part("measure").addEventListener("submit", (event) => {
  event.preventDefault();
  const values = [...event.target.querySelectorAll("input")].map((input) => [input.name, input.valueAsNumber]);
  document.activeElement.blur();
  change(() => stopwatch.state.trial?.outcome && stopwatch.finish(Object.fromEntries(values)));
});
addEventListener("storage", () => {
  stopwatch.load();
  render();
});

setInterval(() => {
  const { trial } = stopwatch.state;
  if (trial && !trial.stop && stopwatch.elapsed() === trial.step.task.time_limit_s) change(() => stopwatch.tick() && beep(0.8));
  const due = showTimer(stopwatch);
  if (due && !warned) beep(0.2);
  warned = due;
}, 50);
render();
ledger.sync();
if ("live" in flags) followGateway();
