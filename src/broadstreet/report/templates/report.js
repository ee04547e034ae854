// Draws each figure as it comes into view, fits it to the page, and keeps maps' scale bars true.
(() => {
  "use strict";
  const CONFIG = {
    displaylogo: false,
    showTips: false,
    // Listed by name, so that no button that uploads a figure can appear.
    modeBarButtons: [["toImage", "zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]],
    toImageButtonOptions: { scale: 2, filename: "figure" },
  };
  const SLIDER_HEIGHT = 76;
  const USUAL_HEIGHT = 340;
  const plots = [...document.querySelectorAll(".plot")];
  const drawn = new Map();
  const shared = JSON.parse(document.getElementById("shared")?.textContent || "[]");

  function size(plot, state) {
    const width = plot.clientWidth;
    // On paper, taller figures would often miss the end of a page and leave half of it bare.
    const printing = document.body.classList.contains("printing");
    let height = printing && state.height === USUAL_HEIGHT ? 280 : state.height;
    if (state.scale) {
      const legend = width < 500 ? 110 : 60;
      height = Math.min(height, Math.max(280, width * state.scale.aspect + legend));
      if (printing) height = Math.min(height, 440);
      height = Math.round(height + state.slider);
    }
    plot.style.height = `${height + (state.scale ? 2 : 0)}px`;
    return { width, height };
  }

  function showScale(plot, state) {
    const [left, right] = plot.layout.xaxis.range;
    const { l, r } = plot.layout.margin;
    const perPixel = ((right - left) * state.scale.per_x) / (plot.layout.width - l - r);
    const most = 130 * perPixel;
    const power = 10 ** Math.floor(Math.log10(most));
    const length = power * ([5, 2].find((step) => step * power <= most) || 1);
    const bar = plot.querySelector(".scale") || plot.appendChild(document.createElement("div"));
    bar.className = "scale";
    bar.style.width = `${length / perPixel}px`;
    bar.style.bottom = `${10 + state.slider}px`;
    const number = length.toLocaleString("en", { maximumSignificantDigits: 1 });
    bar.textContent = `${number} ${state.scale.unit}`.replace(/^1 map units/, "1 map unit");
  }

  function draw(plot) {
    if (drawn.has(plot) || !plot.clientWidth) return;
    const { data, layout, frames } = JSON.parse(plot.nextElementSibling.textContent);
    // Outlines that many maps have in common are embedded once.
    for (const trace of data.filter(({ meta }) => meta?.shared !== undefined)) {
      Object.assign(trace, structuredClone(shared[trace.meta.shared]));
    }
    const scale = layout.meta?.scale;
    const slider = scale && layout.sliders ? SLIDER_HEIGHT : 0;
    const state = { height: layout.height || USUAL_HEIGHT, scale, slider, view: {} };
    drawn.set(plot, state);
    delete layout.title;
    layout.margin = { ...layout.margin, t: 28 };
    // A finger on a figure should scroll the page; the toolbar still offers panning.
    if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false;
    if (scale) {
      plot.classList.add("map");
      // Dots that are sized by a count shrink with a small map.
      for (const { marker } of data) {
        if (typeof marker?.size === "object" && plot.clientWidth < 500) marker.sizeref = 1.7;
      }
      layout.shapes.shift();
      layout.annotations.shift();
    }
    if (layout.yaxis?.scaleanchor) {
      state.view = { "xaxis.range": [...layout.xaxis.range], "yaxis.range": [...layout.yaxis.range] };
    }
    Object.assign(layout, size(plot, state));
    Plotly.newPlot(plot, { data, layout, frames, config: CONFIG }).then(() => {
      plot.dataset.drawn = "true";
    });
    if (scale) {
      showScale(plot, state);
      plot.on("plotly_relayout", (change) => {
        if (!("width" in change)) {
          const { xaxis, yaxis } = plot.layout;
          state.view = { "xaxis.range": [...xaxis.range], "yaxis.range": [...yaxis.range] };
        }
        showScale(plot, state);
      });
    }
  }

  function fit(plot) {
    const state = drawn.get(plot);
    if (!state || !plot.clientWidth || plot.clientWidth === plot.layout.width) return;
    Plotly.relayout(plot, { ...size(plot, state), ...structuredClone(state.view) });
    if (state.scale) showScale(plot, state);
  }

  const watcher = new IntersectionObserver(
    (entries) => entries.forEach((entry) => entry.isIntersecting && draw(entry.target)),
    { rootMargin: "300px" },
  );
  plots.forEach((plot) => watcher.observe(plot));

  // A link to a folded part unfolds it, and what was drawn at another width is fitted again.
  const unfold = (hash) => document.getElementById(hash.slice(1))?.setAttribute("open", "");
  addEventListener("click", ({ target }) => target.hash && unfold(target.hash));
  addEventListener("toggle", () => plots.forEach(fit), true);
  unfold(location.hash);

  let opened = [];
  addEventListener("resize", () => plots.forEach(fit));
  addEventListener("beforeprint", () => {
    opened = [...document.querySelectorAll("details:not([open])")];
    opened.forEach((details) => (details.open = true));
    document.body.classList.add("printing");
    plots.forEach((plot) => (drawn.has(plot) ? fit(plot) : draw(plot)));
  });
  addEventListener("afterprint", () => {
    document.body.classList.remove("printing");
    plots.forEach(fit);
    opened.forEach((details) => (details.open = false));
  });
})();
