// A product's demand and margin against its price, with the elasticity's 90% range.

async function showCurve(element, columns, index) {
  const line = Object.fromEntries(Object.keys(columns).map((name) => [name, columns[name][index]]));
  const { elasticity, standard_error: error, current_price: current, price, unit_cost: cost } = line;
  element.hidden = !(elasticity && current && price);
  if (element.hidden) return;
  const low = Math.min(Math.max(line.lowest, current / 2), current, price);
  const high = Math.max(Math.min(line.highest, current * 2), current, price);
  const grid = Array.from({ length: 41 }, (_, step) => low + ((high - low) * step) / 40);
  const prices = [...grid, current].sort((one, other) => one - other);
  // The forecast is for the new price. What is known best is the demand at the current one.
  const units = (at, slope = elasticity) => line.forecast * (current / price) ** elasticity * (at / current) ** slope;
  const slopes = [elasticity - 1.645 * error, Math.min(elasticity + 1.645 * error, 0)];

  function panel(value, axes, showlegend) {
    const shared = { ...axes, showlegend, x: prices, mode: "lines" };
    const edge = (pick) => prices.map((at) => pick(...slopes.map((slope) => value(at, slope))));
    const band = { ...shared, line: { width: 0 }, hoverinfo: "skip" };
    const mark = (name, at, color) => ({ ...shared, name, x: [at], y: [value(at)], mode: "markers", marker: { color, size: 10 } });
    return [
      { ...band, y: edge(Math.min), showlegend: false },
      { ...band, y: edge(Math.max), name: "90% range", fill: "tonexty", fillcolor: "#0b6e4f33" },
      { ...shared, y: prices.map((at) => value(at)), name: `Elasticity ${elasticity} ± ${error}`, line: { color: "#0b6e4f" } },
      mark("Price now", current, "#1f2933"),
      ...(price === current ? [] : [mark("New price", price, "#e4572e")]),
    ];
  }

  const margin = (at, slope) => (at - cost) * units(at, slope);
  const across = (domain, anchor) => ({ title: { text: "Price" }, domain, anchor, hoverformat: ".2f" });
  const up = (text, anchor) => ({ title: { text, standoff: 10 }, anchor, hoverformat: ",.1f" });
  await draw(element, {
    data: [...panel(units, {}, true), ...panel(margin, { xaxis: "x2", yaxis: "y2" }, false)],
    layout: { xaxis: across([0, 0.45], "y"), xaxis2: across([0.55, 1], "y2"), yaxis: up("Units", "x"), yaxis2: up("Margin", "x2") },
  });
}
