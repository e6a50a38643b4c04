// Draws the loss curves of a job's networks, one after another, on a logarithmic scale.
export function showLosses(figure, losses) {
  if (!figure || !losses?.length) return;
  const values = losses.flatMap(([, ...both]) => both).filter((value) => value > 0);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const height = (value) => 135 - (130 * Math.log(value / low)) / (Math.log(high / low) || 1);
  figure.querySelectorAll("path").forEach((path, which) => {
    const points = losses.map(([step, ...both], index) => {
      const fresh = !(losses[index - 1]?.[0] < step);
      return both[which] > 0 ? `${fresh ? "M" : "L"}${(600 * index) / Math.max(losses.length - 1, 1)} ${height(both[which])}` : "";
    });
    path.setAttribute("d", points.join(""));
  });
  const dashed = losses.some(([, , validation]) => validation) ? " Dashed: on validation data." : "";
  figure.lastElementChild.textContent = `Loss, from ${high.toPrecision(2)} down to ${low.toPrecision(2)}, by training step. Each line is one network.${dashed}`;
  figure.hidden = false;
}
