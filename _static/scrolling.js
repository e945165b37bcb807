// Lets the keyboard reach code, equations and tables that scroll inside their own box.

window.addEventListener("load", async () => {
  await window.MathJax?.startup?.promise;
  await document.fonts.ready;
  const boxes = "pre, .highlight, .math, mjx-container, .output, .pst-scrollable-table-container";
  // A box changes size when the window does, and when the fold around it opens.
  const observer = new ResizeObserver((entries) => {
    for (const { target } of entries) {
      const scrolls = target.scrollWidth > target.clientWidth + 2;
      target.classList.toggle("scrolls", scrolls);
      if (scrolls) target.tabIndex = 0;
      else target.removeAttribute("tabindex");
    }
  });
  document.querySelectorAll(`.bd-article :is(${boxes})`).forEach((box) => observer.observe(box));
});
