// The QR code of the survey that is due, and whether a phone has reached it.
import { csrfToken } from "../post.js";

const UNREACHED_MS = 30000;
const RETRY_MS = 2000;
const part = (id) => document.getElementById(id);
let link = {};
let askedAt = -Infinity;

async function fetchLink(step) {
  askedAt = performance.now();
  const request = { method: "POST", headers: { "X-CSRFToken": csrfToken() } };
  const made = await fetch(`/steps/${step.id}/link`, request).then((response) => response.json()).catch(() => null);
  if (!made) return;
  link = { ...made, step: step.id, shownAt: performance.now() };
  part("code").src = made.code;
  part("open-here").href = new URL(made.url).pathname;
  part("type-in").href = `/steps/${step.id}/answers`;
  part("survey-link").textContent = made.url;
  askedAt = step.link_expired ? askedAt : -Infinity;
  showSurvey({ ...step, link_expired: false });
}

export function showSurvey(step) {
  const current = link.step === step.id;
  if ((!current || step.link_expired) && performance.now() - askedAt > RETRY_MS) fetchLink(step);
  part("asked").hidden = !current;
  part("local").hidden = !link.local || step.opened;
  part("unreached").hidden = link.local || step.opened || performance.now() - link.shownAt < UNREACHED_MS;
}
