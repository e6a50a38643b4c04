// The shaping controls. They show what the gateway has confirmed, not what was last typed.
import { command, socket } from "./session.js";

const SETTLE_MS = 700;
const section = document.getElementById("shaping");
const list = section.querySelector(".shaping");
let shown = "";

export const spaced = (name) => name.replaceAll("_", " ");

function build(targets) {
  list.replaceChildren(
    ...targets.map((target) => {
      const row = document.getElementById("dof").content.firstElementChild.cloneNode(true);
      row.querySelector("legend").textContent = spaced(target);
      row.addEventListener("input", ({ target: field }) => (field.editing = true));
      row.addEventListener("focusout", ({ target: field }) => (field.editing = false));
      row.addEventListener("change", ({ target: field }) => {
        if (!field.reportValidity()) return;
        const value = { checkbox: field.checked, number: field.valueAsNumber }[field.type] ?? field.value;
        Object.assign(field, { editing: false, sentAt: performance.now() });
        command({ type: "shape", target, changes: { [field.name]: value } });
      });
      return row;
    }),
  );
}

socket.on("status", ({ model }) => {
  section.hidden = !model?.shaping.length;
  if (section.hidden) return;
  if (shown !== JSON.stringify(model.targets)) build(model.targets);
  shown = JSON.stringify(model.targets);
  model.shaping.forEach((settings, index) => {
    for (const field of list.children[index].elements) {
      if (field.editing || performance.now() - field.sentAt < SETTLE_MS) continue;
      const property = field.type === "checkbox" ? "checked" : "value";
      if (String(field[property]) !== String(settings[field.name])) field[property] = settings[field.name];
    }
  });
});
