// An upload's preview: setting a whole variable at once, and counting what is chosen.
const form = document.getElementById("columns");

function tally() {
  const roles = [...form.querySelectorAll("select[name^=role]")].map((select) => select.value);
  const count = (role) => {
    const number = roles.filter((each) => each === role).length;
    return `${number} ${role}${number === 1 ? "" : "s"}`;
  };
  document.getElementById("tally").textContent = `${count("signal")}, ${count("target")}`;
}

form.addEventListener("change", ({ target }) => {
  if ("setAll" in target.dataset && target.value !== "-") {
    for (const select of target.closest("tbody").querySelectorAll("select[name]")) select.value = target.value;
  }
  tally();
});
tally();
