// A formula, table or printout that is a little too wide for the screen is set smaller.
// One that would then be too small to read scrolls, and says so.
// A formula with two forms, from bookkit/site/formulas.py, takes the wide one if it fits.
"use strict";
window.addEventListener("load", async () => {
  const BOXES = [
    "div.math.two-forms",
    "div.math > mjx-container",
    ".pst-scrollable-table-container",
    ".cell_output div:has(> table)",
    ".cell_output pre",
  ];
  const SMALLEST = { math: 13, text: 10 }; // pixels
  const STRETCH = 1.12; // A wide form may be set this much smaller.
  const isWide = (box) => box.scrollWidth > box.clientWidth + 1;
  const contentOf = (box) => box.querySelector(":scope > :is(table, mjx-math)") ?? box;

  // Let a row's name, such as buyer_spillover, take two lines.
  function breakNames(box) {
    for (const cell of box.querySelectorAll(".dataframe tr > :first-child:not(:has(*))")) {
      const parts = cell.textContent.split(/(?<=_)/);
      cell.replaceChildren(...parts.flatMap((part) => [part, document.createElement("wbr")]));
      cell.style.whiteSpace = "normal";
    }
  }

  // Measuring after a change lays the page out again. So each step below measures all
  // its boxes first, and then changes them all.
  function chooseForms(formulas) {
    const wideForm = (formula) => formula.querySelector(":scope > mjx-container:last-of-type");
    const overflows = (box) => box.scrollWidth > STRETCH * box.clientWidth;
    for (const formula of formulas) {
      formula.classList.remove("stacked");
      contentOf(wideForm(formula)).style.fontSize = "";
    }
    const tooWide = formulas.filter((formula) => overflows(wideForm(formula)));
    for (const formula of tooWide) formula.classList.add("stacked");
  }

  // The size at which a box should fit, or null if it fits or can shrink no more.
  function smallerSize(box) {
    const smallest = box.matches("mjx-container") ? SMALLEST.math : SMALLEST.text;
    const size = parseFloat(getComputedStyle(contentOf(box)).fontSize);
    if (!isWide(box) || size <= smallest) return null;
    return Math.max(smallest, (size * box.clientWidth) / box.scrollWidth - 0.1);
  }

  // Borders and rules do not shrink, so the first guess can fall short. The guesses are
  // limited, since a browser's own smallest font may keep a box from ever fitting.
  function shrink(boxes, guesses = 10) {
    const steps = boxes.map((box) => [box, smallerSize(box)]).filter(([, size]) => size);
    for (const [box, size] of steps) contentOf(box).style.fontSize = `${size}px`;
    if (steps.length && guesses > 1) shrink(steps.map(([box]) => box), guesses - 1);
  }

  function mark(box, scrolls) {
    if (scrolls) box.tabIndex = 0;
    if (scrolls === box.classList.contains("scrolls")) return;
    box.classList.toggle("scrolls");
    if (scrolls) box.insertAdjacentHTML("beforebegin", '<div class="scroll-hint"></div>');
    else box.previousElementSibling.remove();
  }

  function fit(targets) {
    chooseForms(targets.filter((target) => target.matches(".two-forms")));
    const boxes = targets.flatMap((target) =>
      target.matches(".two-forms") ? [...target.querySelectorAll(":scope > mjx-container")] : target,
    );
    for (const box of boxes) contentOf(box).style.fontSize = "";
    shrink(boxes);
    boxes.filter(isWide).forEach(breakNames);
    const wide = new Set(boxes.filter(isWide));
    for (const box of boxes) mark(box, wide.has(box));
  }

  // A box is measured when it is unfolded, and again when the screen is turned.
  const widths = new WeakMap();
  const observer = new ResizeObserver((changes) => {
    const resized = changes.filter((c) => widths.get(c.target) !== c.contentRect.width);
    for (const { target, contentRect } of resized) widths.set(target, contentRect.width);
    requestAnimationFrame(() => fit(resized.map(({ target }) => target)));
  });
  await window.MathJax?.startup?.promise;
  await document.fonts.ready;
  for (const box of document.querySelectorAll(`article :is(${BOXES})`)) observer.observe(box);
});
