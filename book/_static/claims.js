// Filters for the claims page. Without this script, every claim is listed.
(() => {
  const form = document.getElementById("filter-claims");
  const { verdict, section, unfold, clear } = form.elements;
  const status = form.querySelector("[role=status]");
  const claims = [...document.querySelectorAll(".claim")];
  const folds = () =>
    claims.filter((claim) => !claim.hidden).map((claim) => claim.querySelector("details"));
  const anyFolded = () => folds().some((fold) => !fold.open);
  const allows = (menu, value) => menu.value === "" || menu.value === value;

  function nameButton() {
    unfold.disabled = folds().length === 0;
    unfold.textContent = unfold.disabled || anyFolded() ? "Unfold all" : "Fold all";
  }

  function filter() {
    for (const claim of claims) {
      claim.hidden = !(
        allows(verdict, claim.dataset.verdict) && allows(section, claim.parentElement.id)
      );
    }
    for (const group of document.querySelectorAll("section.claims")) {
      group.hidden = !group.querySelector(".claim:not([hidden])");
    }
    const count = folds().length;
    status.textContent = count
      ? `${count} of ${claims.length} claims`
      : "No claim matches. Change or clear the filters.";
    nameButton();
  }

  function clearFilters() {
    form.reset();
    filter();
  }

  // A link must show what it points to, even if that is folded or filtered out.
  function reveal(hash) {
    const target = document.getElementById(hash.slice(1))?.closest(".claim, .claims");
    if (!target) return;
    if (target.hidden) clearFilters();
    if (target.matches(".claim")) target.querySelector("details").open = true;
    return target;
  }

  function followAddress() {
    reveal(location.hash)?.scrollIntoView({ behavior: "instant" });
  }

  form.addEventListener("change", filter);
  clear.addEventListener("click", clearFilters);
  unfold.addEventListener("click", () => {
    const open = anyFolded();
    for (const fold of folds()) fold.open = open;
  });
  form.parentElement.addEventListener("toggle", nameButton, true);
  // A link to the address that is already shown fires no hashchange.
  document.addEventListener("click", (event) => {
    if (event.target.closest("a")?.href === location.href) reveal(location.hash);
  });
  addEventListener("hashchange", followAddress);
  // On the way back from another page, the browser restores the menus by itself.
  addEventListener("pageshow", () => setTimeout(filter));

  form.hidden = false;
  filter();
  followAddress();
})();
