// Plays a trial's logged movement on the hand.
import { HandView, named } from "./hand.js";

const log = JSON.parse(document.getElementById("frames").textContent);
const [canvas, play, seek, at] = ["hand", "play", "seek", "at"].map((id) => document.getElementById(id));
const hand = new HandView(canvas);
const end = log.time_s.at(-1);
let began = null;

function show(seconds) {
  const index = Math.max(log.time_s.findLastIndex((time) => time <= seconds), 0);
  const forces = log.forces[index];
  hand.draw(named(log.motors, log.measured[index]), named(log.sensors, forces));
  seek.value = seconds;
  at.textContent = `${seconds.toFixed(1)} s, ${forces.reduce((sum, force) => sum + force, 0).toFixed(0)} N`;
}

function setPlaying(playing) {
  began = playing ? performance.now() - (seek.valueAsNumber < end - 0.1 ? seek.valueAsNumber * 1000 : 0) : null;
  play.textContent = playing ? "Pause" : "Play";
  if (playing) step();
}

function step() {
  if (began === null) return;
  const seconds = Math.min((performance.now() - began) / 1000, end);
  show(seconds);
  if (seconds < end) requestAnimationFrame(step);
  else setPlaying(false);
}

seek.max = Math.ceil(end * 10) / 10;
play.addEventListener("click", () => setPlaying(began === null));
seek.addEventListener("input", () => {
  setPlaying(false);
  show(seek.valueAsNumber);
});
new ResizeObserver(() => show(seek.valueAsNumber)).observe(canvas);
