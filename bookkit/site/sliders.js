// <mrd-sliders> holds a still, and the frames that bookkit/sliders.py drew.
// This replaces the still by the frame that the sliders choose. It computes nothing.
(() => {
  if (customElements.get("mrd-sliders")) return;

  const add = (parent, tag, attributes = {}, text = "") => {
    const node = tag === "svg" || tag === "g"
      ? document.createElementNS("http://www.w3.org/2000/svg", tag)
      : document.createElement(tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.textContent = text;
    return parent.appendChild(node);
  };

  customElements.define("mrd-sliders", class extends HTMLElement {
    connectedCallback() {
      const data = this.querySelector("script[type='application/json']");
      if (!data) return;
      const { size, sliders, background, frames } = JSON.parse(data.textContent);
      const description = this.querySelector("img").alt;
      this.replaceChildren();
      this.classList.add("sliders-ready");
      // JupyterLab would take the arrow keys for itself.
      this.addEventListener("keydown", (event) => {
        if (event.key.startsWith("Arrow")) event.stopPropagation();
      });

      const svg = add(this, "svg", {
        viewBox: `0 0 ${size.join(" ")}`, role: "img", "aria-label": description,
      });
      add(svg, "g").innerHTML = background;
      const marks = add(svg, "g", { class: "sliders-frame" });
      const panel = add(this, "div", { class: "sliders-panel" });
      const controls = sliders.map(({ label, stops, start }) => {
        const row = add(panel, "label");
        add(row, "span", {}, label);
        const shown = add(row, "b", { "aria-hidden": "true" });
        const input = add(row, "input", {
          type: "range", min: 0, max: stops.length - 1, value: start, autocomplete: "off",
        });
        return { input, shown, stops };
      });
      const readout = add(panel, "p", { role: "status", "aria-live": "polite" });

      const show = () => {
        let place = 0;
        for (const { input, shown, stops } of controls) {
          shown.textContent = stops[input.value];
          input.setAttribute("aria-valuetext", stops[input.value]);
          place = place * stops.length + input.valueAsNumber;
        }
        marks.innerHTML = frames[place].svg;
        readout.textContent = frames[place].text;
      };
      panel.addEventListener("input", show);
      show();
    }
  });
})();
