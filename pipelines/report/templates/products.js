// The product table and its chart. Users' text is only ever set as textContent.

const PAGE = 10;
const HEADINGS = {
  sku: "SKU", location: "Location", category: "Category", supplier: "Supplier", flags: "Check first",
  order_quantity: "Order", spend: "Spend", on_hand: "On hand", on_order: "On order",
  forecast: "Forecast", reserve_online: "Reserve online",
  price: "Price", change: "Change, %", lost: "Lost", gain: "Gain",
};
const DECIMALS = { spend: 2, forecast: 1, price: 2, change: 1 };
const TEXTS = ["sku", "location", "category", "supplier", "flags"];
const OPTIONAL = ["location", "category", "supplier", "flags", "spend", "reserve_online", "price", "change"];
const byId = (id) => document.getElementById(id);

async function readProduct(table, index) {
  const [block, row] = [Math.floor(index / table.block), index % table.block];
  const reasons = await (await unpackElement(`reasons-${block}`)).json();
  const planes = new Uint8Array(await (await unpackElement(`series-${block}`)).arrayBuffer());
  const [cells, cell] = [planes.length / 4, new DataView(new ArrayBuffer(4))];
  let at = (row * cells) / reasons.length;
  const product = { reason: reasons[row] };
  for (const [name, width] of Object.entries(table.widths)) {
    product[name] = Array.from({ length: width }, () => {
      for (let byte = 0; byte < 4; byte++) cell.setUint8(byte, planes[byte * cells + at]);
      at++;
      const tenths = cell.getFloat32(0, true);
      return Number.isNaN(tenths) ? null : tenths / 10;
    });
  }
  return product;
}

function productFigure({ days, columns }, index, product) {
  const { sales, hidden, forecast, mean, q05, q95, stock, ordered } = product;
  const [past, ahead] = [days.slice(0, sales.length), days.slice(sales.length)];
  const bar = (name, x, y, color) => ({ type: "bar", name, x, y, marker: { color } });
  const line = (name, x, y, style) => ({ name, x, y, mode: "lines", line: style });
  const below = { yaxis: "y2" };
  const width = 0.8 * (Date.parse(days[1]) - Date.parse(days[0]));
  const edge = { showlegend: false, hoverinfo: "skip" };
  const demand = sales.map((sold, at) => (hidden[at] ? (sold ?? 0) + hidden[at] : null));
  const data = [
    bar("Corrected demand", past, demand, "#e4572e"),
    bar("Sales", past, sales, "#9db4c9"),
    { ...line("", ahead, q05, { width: 0 }), ...edge },
    { ...line("90% range", ahead, q95, { width: 0 }), hoverinfo: "skip", fill: "tonexty", fillcolor: "#0b6e4f33" },
    line("Forecast", days, [...forecast, ...mean], { color: "#0b6e4f", width: 2 }),
    { ...bar("Your orders", past, ordered.map((units) => units || null), "#d9c9a3"), ...below },
    { ...bar("This order", ahead.slice(0, 1), [columns.order_quantity[index]], "#0b6e4f"), ...below, width },
    { ...line("Stock", past, stock, { color: "#1f2933", width: 1.5 }), ...below },
  ];
  const axis = (text, domain) => ({ title: { text, standoff: 10 }, domain, rangemode: "tozero" });
  return {
    data: data.filter((trace) => trace.y.some((value) => value !== null)),
    layout: {
      barmode: "overlay",
      hoversubplots: "axis",
      xaxis: { anchor: "y2", type: "date" },
      yaxis: axis("Demand", [0.45, 1]),
      yaxis2: axis("Stock, orders", [0, 0.38]),
    },
  };
}

async function showProducts() {
  const table = await (await unpackElement("table")).json();
  const { columns } = table;
  const names = Object.keys(HEADINGS).filter((name) => !OPTIONAL.includes(name) || columns[name]?.some(Boolean));
  const codes = columns.flags;
  columns.flags = codes.map((own) => own && own.split(" ").map((code) => table.flag_words[code]).join("; "));
  const words = codes.map((own, at) => [own, ...TEXTS.map((name) => columns[name][at])].join(" ").toLowerCase());
  const scope = table.is_part ? " in this report" : "";
  const collator = new Intl.Collator(undefined, { numeric: true });
  const sorted = columns.sku.map((_, at) => at);
  let [sorting, falling, found, page, chosen] = ["", true, [], 0, -1];

  function sortBy(name, flaggedFirst = false) {
    const [values, isText] = [columns[name], TEXTS.includes(name)];
    [sorting, falling] = [name, name === sorting ? !falling : !isText];
    const compare = isText ? collator.compare : (one, other) => one - other;
    sorted.sort((one, other) => (falling ? -1 : 1) * compare(values[one], values[other]));
    if (flaggedFirst) sorted.sort((one, other) => !codes[one] - !codes[other]);
    for (const cell of byId("lines").tHead.rows[0].cells) {
      cell.ariaSort = cell.dataset.name !== name ? null : falling ? "descending" : "ascending";
    }
    search();
  }

  function search() {
    const wanted = byId("search").value.toLowerCase().split(/\s+/).filter(Boolean);
    const least = byId("ordered").checked ? 1 : 0;
    const all = !byId("flagged").checked;
    found = sorted.filter((at) => columns.order_quantity[at] >= least && (all || codes[at]) && wanted.every((word) => words[at].includes(word)));
    turnTo(0);
  }

  function turnTo(number) {
    page = number;
    const shown = found.slice(page * PAGE, (page + 1) * PAGE);
    byId("lines").tBodies[0].replaceChildren(...shown.map(rowOf));
    byId("count").textContent = shown.length
      ? `${format(page * PAGE + 1)}–${format(page * PAGE + shown.length)} of ${format(found.length)}${scope}`
      : `No product${scope} matches`;
    byId("previous").disabled = page === 0;
    byId("next").disabled = (page + 1) * PAGE >= found.length;
    byId("detail").hidden = !shown.length;
    if (shown.length) choose(shown.includes(chosen) ? chosen : shown[0]);
  }

  function format(value, decimals = 0) {
    const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
    return value.toLocaleString("en-US", { ...digits, signDisplay: "negative" });
  }

  function rowOf(index) {
    const row = Object.assign(document.createElement("tr"), { tabIndex: 0, product: index });
    for (const name of names) {
      const [cell, value] = [row.insertCell(), columns[name][index]];
      if (TEXTS.includes(name)) Object.assign(cell, { className: "text", textContent: value, title: value });
      else cell.textContent = format(value, DECIMALS[name]);
    }
    row.classList.toggle("flagged", Boolean(codes[index]));
    row.onclick = row.onfocus = () => choose(index);
    return row;
  }

  async function choose(index) {
    for (const row of byId("lines").tBodies[0].rows) row.ariaSelected = row.product === index;
    if (index === chosen) return;
    chosen = index;
    const product = await readProduct(table, index);
    await plotlyLoaded;
    if (index !== chosen) return;
    byId("name").textContent = [columns.sku[index], columns.location[index]].filter(Boolean).join(" at ");
    byId("flags").textContent = columns.flags[index];
    byId("reason").textContent = product.reason;
    await draw(byId("series"), productFigure(table, index, product));
    if (byId("curve")) await showCurve(byId("curve"), columns, index);
  }

  const headings = byId("lines").tHead.insertRow();
  for (const name of names) {
    const [cell, button] = [document.createElement("th"), document.createElement("button")];
    cell.className = TEXTS.includes(name) ? "text" : "";
    cell.dataset.name = name;
    cell.append(Object.assign(button, { textContent: HEADINGS[name], onclick: () => sortBy(name) }));
    headings.append(cell);
  }
  byId("search").oninput = byId("ordered").onchange = byId("flagged").onchange = search;
  byId("previous").onclick = () => turnTo(page - 1);
  byId("next").onclick = () => turnTo(page + 1);
  sortBy(names.includes("spend") ? "spend" : "order_quantity", true);
}

if (byId("products")) showProducts();
