// The browser's side of nbkit/dashboards/frontend.py. One script serves Shell, Chart and Sheet.

// Vega's `embed`. The kernel sends the library once for the whole page, so that no network is needed.
function vega(model) {
  window.nbkitVega ??= new Promise((ready) => {
    model.on("msg:custom", async (message, buffers) => {
      if (!message.vega) return;
      await import(URL.createObjectURL(new Blob([buffers[0]], { type: "text/javascript" })));
      ready(window.nbkitEmbed);
    });
    model.send({ want: "vega" });
  });
  return window.nbkitVega;
}

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

// An address on this page keeps its token, so that it opens for whoever it is sent to.
function withToken(address) {
  const token = new URLSearchParams(location.search).get("token");
  return token ? `${address}&token=${encodeURIComponent(token)}` : address;
}

function save(name, content, type) {
  const href = content instanceof Blob || type ? URL.createObjectURL(new Blob([content], { type })) : content;
  make("a", { href, download: name }).click();
}

const fileName = (text) => text.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, "-").slice(0, 50).replace(/^-|-$/g, "") || "nbkit";
const titleOf = (spec) => [spec.title?.text ?? spec.title ?? ""].flat().join(" ");

function downloads(actions) {
  const buttons = Object.entries(actions).map(([textContent, onclick]) =>
    make("button", { textContent, onclick, type: "button", ariaLabel: `Download as ${textContent}` }));
  return make("div", { className: "nbkit-downloads" }, ...buttons);
}

// A download stands alone, so it carries the caveats of its fit.
function chartDownloads(model, current) {
  const as = (format) => async () => {
    const spec = structuredClone(current());
    const subtitle = model.get("note").match(/\S.{0,95}(?=\s|$)/g) ?? []; // in lines that fit the chart
    spec.title = { text: spec.title?.text ?? spec.title ?? "", subtitle };
    const { view } = await (await vega(model))(make("div"), spec, { actions: false });
    const name = `${fileName(titleOf(spec))}.${format}`;
    if (format === "svg") save(name, await view.toSVG(), "image/svg+xml");
    else save(name, await view.toImageURL("png", 2));
    view.finalize();
  };
  return downloads({ SVG: as("svg"), PNG: as("png") });
}

function tableDownload(model, table) {
  // A figure becomes a plain number. Text is quoted, and kept from being read by a spreadsheet as a formula.
  const field = (text) => {
    if (/^[−+-]?[\d,]*\.?\d+%?$/.test(text)) return text.replace("−", "-").replace(/[,+]/g, "");
    return `"${(/^[=+\-@\t\r]/.test(text) ? "'" : "") + text.replaceAll('"', '""')}"`;
  };
  const csv = () => {
    const note = model.get("note");
    const rows = [...table.rows].map((row, position) => {
      const texts = [...row.cells].map((cell) => cell.textContent);
      if (note) texts.push(position === 0 ? "Note" : note);
      return texts.map(field).join(",");
    });
    save(`${fileName(table.caption.textContent)}.csv`, `\ufeff${rows.join("\r\n")}\r\n`, "text/csv");
  };
  return downloads({ CSV: csv });
}

// The title is HTML, which wraps on a phone. A chart of one panel takes the width that it is given.
async function draw(model, holder, spec) {
  const { title, ...rest } = structuredClone(spec);
  const canvas = make("div", { className: "nbkit-canvas" });
  const embed = await vega(model);
  const width = Math.min(holder.clientWidth, 760);
  const narrowestToFit = rest.width < 500 ? 520 : 0; // a narrow chart has long labels beside it, so it is scaled instead
  if (typeof rest.width === "number" && width > narrowestToFit) {
    Object.assign(rest, { width, autosize: { type: "fit-x", contains: "padding" } });
  }
  const { view } = await embed(canvas, rest, { actions: false, renderer: "svg" });
  holder.view?.finalize();
  holder.view = view;
  holder.replaceChildren(make("p", { className: "nbkit-chart-title", textContent: titleOf(spec) }), canvas);
  return view;
}

function Chart({ model, el }) {
  const holder = make("div");
  const current = () => ({ ...model.get("spec"), datasets: { rows: model.get("rows") } });
  el.append(holder, chartDownloads(model, current));
  let queue = Promise.resolve(), width = 0;
  const redraw = () => { queue = queue.then(() => holder.clientWidth && draw(model, holder, current())); };
  model.on("change:spec", redraw);
  model.on("change:rows", () => {
    queue = queue.then(() => holder.view?.data("rows", structuredClone(model.get("rows"))).runAsync());
  });
  const watcher = new ResizeObserver(() => {
    if (Math.abs(holder.clientWidth - width) > 20) { width = holder.clientWidth; redraw(); }
  });
  watcher.observe(holder);
  return () => watcher.disconnect();
}

function Sheet({ model, el }) {
  el.classList.add("nbkit-sheet");
  const update = () => {
    const parts = model.get("parts");
    parts.forEach((html, at) => {
      const old = el.children[at];
      if (old?.source === html) return;
      const part = make("div", { innerHTML: html, source: html });
      if (old) old.replaceWith(part);
      else el.append(part);
      if (model.get("holds_estimate")) part.querySelector(".nbkit-figure")?.classList.add("nbkit-estimate");
      for (const holder of part.querySelectorAll("[data-spec]")) {
        const spec = JSON.parse(holder.dataset.spec);
        holder.removeAttribute("data-spec");
        holder.style.minHeight = `${old?.querySelector(".nbkit-canvas")?.parentNode.offsetHeight ?? 0}px`;
        holder.parentNode.append(chartDownloads(model, () => spec));
        draw(model, holder, spec).then(() => { holder.style.minHeight = ""; });
      }
      for (const link of part.querySelectorAll('.nbkit-link a[href^="?"]')) link.href = withToken(link.getAttribute("href"));
      for (const table of part.querySelectorAll("table")) table.parentNode.after(tableDownload(model, table));
    });
    while (el.children.length > parts.length) el.lastChild.remove();
  };
  const mark = () => el.classList.toggle("nbkit-stale", model.get("stale"));
  model.on("change:parts", update);
  model.on("change:stale", mark);
  update();
  mark();
  const watcher = new IntersectionObserver((entries) => {
    model.set("visible", entries.at(-1).isIntersecting);
    model.save_changes();
  }, { rootMargin: "300px" });
  watcher.observe(el);
  return () => watcher.disconnect();
}

// On a served page, the address follows the settings, and the style sheet is told which view is open.
function keepAddress(model) {
  if (document.body.dataset.voila !== "voila") return;
  const show = () => {
    if (!model.get("view")) return;
    document.body.dataset.nbkitView = model.get("view");
    if (model.get("address")) history.replaceState(null, "", withToken(`?${model.get("address")}`));
  };
  model.on("change:address", show);
  model.on("change:view", show);
  show();
}

// Pings the kernel when the viewer lets go of a control, and fades the figures if no reply comes.
// The kernel answers messages in order, so a reply shows that every earlier change has been seen.
function watchKernel(model, el) {
  const dashboard = () => el.closest(".nbkit-dashboard");
  const warning = make("p", { className: "nbkit-error", role: "alert" });
  el.append(warning);
  let timers = [];
  let pressedInside = false; // a drag may begin on a slider and end outside the dashboard

  const press = (event) => { pressedInside = dashboard()?.contains(event.target); };
  const ping = (event) => {
    if (!dashboard()?.contains(event.target) && !pressedInside) return;
    pressedInside = false;
    if (event.target.closest?.("a[href]")) return; // the page is about to close
    setTimeout(() => model.send({ ping: true }), 30);
    if (timers.length) return;
    const fade = () => dashboard().classList.add("nbkit-silent");
    const warn = () => {
      warning.textContent = "The server is not answering, so these figures are out of date. " +
        "Reload the page: its address holds your settings.";
    };
    timers = [setTimeout(fade, 1500), setTimeout(warn, 10000)];
  };
  model.on("msg:custom", (message) => {
    if (!message.pong) return;
    timers.forEach(clearTimeout);
    timers = [];
    warning.textContent = "";
    dashboard().classList.remove("nbkit-silent");
  });

  const listening = new AbortController();
  const options = { capture: true, signal: listening.signal };
  document.addEventListener("pointerdown", press, options);
  for (const name of ["pointerup", "keyup", "change"]) document.addEventListener(name, ping, options);
  return () => listening.abort();
}

// ipywidgets gives sliders and bare boxes no accessible name, and a slider's own value is only its position.
function labelControls() {
  const addLabels = () => {
    for (const input of document.querySelectorAll(".nbkit-control :is(input, select, [role=slider]):not([aria-label])")) {
      const label = input.closest(".nbkit-choice, .nbkit-control").querySelector("[data-label]");
      if (label) input.setAttribute("aria-label", label.dataset.label);
    }
    for (const slider of document.querySelectorAll(".nbkit-slider [role=slider]")) {
      slider.setAttribute("aria-valuetext", slider.closest(".nbkit-slider").querySelector("input")?.value || "unset");
    }
  };
  let timer;
  const watcher = new MutationObserver(() => {
    timer ??= setTimeout(() => { timer = undefined; addLabels(); }, 200);
  });
  watcher.observe(document.body, { childList: true, subtree: true });
  return () => watcher.disconnect();
}

function Shell({ model, el }) {
  keepAddress(model);
  model.on("msg:custom", (message) => {
    if (message.save) save(message.save, message.text, "application/json");
  });
  const stopWatching = watchKernel(model, el);
  const stopLabelling = labelControls();
  return () => { stopWatching(); stopLabelling(); };
}

export default { render: (context) => ({ Shell, Chart, Sheet })[context.model.get("role")](context) };
