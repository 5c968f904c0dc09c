// Keeps each chart's element between runs, so that Plotly redraws only what has changed.
const shared = (window.revenueDesk ??= { charts: new Map() });
const GRACE = 2000; // Milliseconds. An element inserted above unmounts a chart for a moment.

function plotly(source) {
  return (shared.plotly ??= new Promise((resolve, reject) => {
    const script = Object.assign(document.createElement("script"), { src: source });
    script.onload = () => resolve(window.Plotly);
    script.onerror = (error) => ((shared.plotly = null), reject(error));
    document.head.append(script);
  }));
}

function theme(place) {
  const css = (name) => getComputedStyle(place).getPropertyValue(`--st-${name}`).trim();
  return ["text-color", "background-color", "border-color", "font"].map(css);
}

function template(place, colours) {
  const [ink, paper, line, font] = theme(place);
  const axis = { gridcolor: line, zerolinecolor: line, automargin: true, title: { standoff: 8 } };
  const wall = { gridcolor: "#999", zeroline: false, showspikes: false };
  return {
    layout: {
      font: { family: font, color: ink, size: 13 },
      colorway: colours,
      paper_bgcolor: paper,
      plot_bgcolor: paper,
      hovermode: "closest",
      hoverlabel: { bgcolor: paper, bordercolor: "#888", font: { color: ink }, namelength: -1 },
      modebar: { bgcolor: paper, color: "#888", activecolor: ink },
      xaxis: { ...axis, showgrid: false, zeroline: false },
      yaxis: axis,
      scene: { xaxis: wall, yaxis: wall, zaxis: wall },
    },
  };
}

function create(name) {
  const chart = document.createElement("div");
  chart.watcher = new ResizeObserver(() => {
    const drawn = chart._fullLayout;
    const moved = drawn && (drawn.width !== chart.clientWidth || drawn.height !== chart.clientHeight);
    if (moved && chart.clientWidth) window.Plotly.Plots.resize(chart);
  });
  chart.watcher.observe(chart);
  shared.charts.set(name, chart);
  return chart;
}

function release(name, chart) {
  const contexts = [...chart.querySelectorAll(".gl-container canvas")].map((c) => c.getContext("webgl"));
  chart.watcher.disconnect();
  chart.themeWatcher.disconnect();
  window.Plotly?.purge(chart);
  contexts.forEach((gl) => gl?.getExtension("WEBGL_lose_context")?.loseContext());
  shared.charts.delete(name);
}

// Always the same button, since Plotly builds a chart anew when its configuration changes.
function enlarge() {
  return (shared.enlarge ??= {
    name: "Enlarge",
    title: "Enlarge",
    icon: window.Plotly.Icons.autoscale,
    click: (chart) => (document.fullscreenElement ? document.exitFullscreen() : chart.requestFullscreen()),
  });
}

async function draw(chart, place, data) {
  const figure = JSON.parse(data.figure);
  const { height, ...layout } = figure.layout;
  chart.style.height = `${height ?? 380}px`;
  const Plotly = await plotly(data.source);
  if (!chart.isConnected) return void (chart.shown = null);
  layout.template = template(place, data.colours);
  // The analyst's camera stays, unless the page asks for another. `uirevision` alone loses it.
  const asked = JSON.stringify(layout.scene?.camera);
  const camera = chart._fullLayout?.scene?._scene?.getCamera();
  if (camera && asked === chart.asked) layout.scene.camera = camera;
  chart.asked = asked;
  await Plotly.react(chart, figure.data, layout, {
    displaylogo: false,
    plotGlPixelRatio: 1.25, // Sharp enough, and quicker than 2 without a graphics card.
    modeBarButtons: [["toImage", layout.scene ? "resetCameraLastSave3d" : "resetScale2d", enlarge()]],
  });
  chart.removeAllListeners("plotly_click");
  if (data.clickable) chart.on("plotly_click", ({ points }) => chart.clicked(points[0].customdata));
}

export default function ({ data, parentElement, setTriggerValue }) {
  const chart = shared.charts.get(data.name) ?? create(data.name);
  if (chart.parentElement !== parentElement) parentElement.append(chart);
  chart.setAttribute("role", "img");
  chart.setAttribute("aria-label", data.title);
  chart.clicked = (value) => value && setTriggerValue("click", value);
  const refresh = () => {
    const wanted = theme(parentElement) + data.figure;
    if (chart.shown === wanted) return;
    chart.shown = wanted;
    draw(chart, parentElement, data);
  };
  refresh();
  // A change of theme runs no script. It only gives the element with the colours another class.
  chart.themeWatcher?.disconnect();
  chart.themeWatcher = new MutationObserver(refresh);
  chart.themeWatcher.observe(parentElement.parentElement, { attributeFilter: ["class", "style"] });
  return () => setTimeout(() => chart.isConnected || release(data.name, chart), GRACE);
}
