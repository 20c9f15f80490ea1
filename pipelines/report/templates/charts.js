"use strict";

async function unpack(packed) {
  const text = atob(packed);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

const unpackElement = (id) => unpack(document.getElementById(id).textContent);

const plotlyLoaded = (async () => {
  const script = document.createElement("script");
  script.textContent = await (await unpackElement("plotly")).text();
  document.head.append(script);
})();

async function draw(element, { data, layout }) {
  await plotlyLoaded;
  const shared = {
    font: { family: "system-ui, sans-serif", color: "#1f2933" },
    margin: { t: 10, r: 10, b: 10, l: 10 },
    legend: { orientation: "h", y: 1.02, yanchor: "bottom", traceorder: "normal" },
    hovermode: "x unified",
    hoverlabel: { namelength: -1 },
    showlegend: true,
  };
  for (const axis of Object.keys(layout).filter((key) => key.includes("axis"))) {
    layout[axis] = { automargin: true, gridcolor: "#edf0f3", ...layout[axis] };
  }
  await Plotly.react(element, data, { ...shared, ...layout }, { displayModeBar: false, responsive: true });
}

(async () => {
  for (const element of document.querySelectorAll("[data-figure]")) {
    await draw(element, await (await unpack(element.dataset.figure)).json());
  }
})();
