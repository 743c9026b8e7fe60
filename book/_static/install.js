// Complete the install command with the wheel's address, wherever this page is.
for (const box of document.querySelectorAll("div.install")) {
  const wheel = box.querySelector("a[href$='.whl']");
  // A file on another machine, as under WSL, has no address that pip is sure to reach.
  if (wheel.protocol === "file:" && wheel.host) continue;
  // Of the characters that an address may hold, a shell acts on these even in quotes.
  const address = wheel.href.replaceAll("$", "%24").replaceAll("!", "%21");
  box.querySelector("pre").textContent = `pip install "${address}"\n`;
  box.querySelector(".install-by-hand")?.remove();
}
