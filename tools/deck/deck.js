// Arrow keys, Page Up and Down, the space bar, or a click at either edge turn the page. F goes full screen.
const slides = [...document.querySelectorAll("section")];
let current = 0;

function show(index) {
  current = Math.max(0, Math.min(slides.length - 1, index || 0));
  slides.forEach((slide, k) => slide.classList.toggle("current", k === current));
  history.replaceState(null, "", `#${current + 1}`);
}

function scale() {
  document.querySelector("main").style.transform = `scale(${Math.min(innerWidth / 1280, innerHeight / 720)})`;
}

// The largest type at which a slide's content clears its footer.
function fit(slide) {
  const content = slide.querySelector(".content");
  const spills = () => content.offsetTop + content.offsetHeight > 684 || content.scrollWidth > content.clientWidth;
  for (let size = 33; size >= 14 && spills(); size--) content.style.fontSize = `${size}px`;
}

addEventListener("keydown", (event) => {
  if (event.key.startsWith("Arrow") && event.target.matches("input")) return;
  const step = { ArrowRight: 1, PageDown: 1, " ": 1, ArrowLeft: -1, PageUp: -1 }[event.key];
  if (step) {
    event.preventDefault();
    document.activeElement.blur();
    show(current + step);
  }
  if (event.key === "f") document.documentElement.requestFullscreen();
});
addEventListener("click", (event) => {
  const place = event.clientX / innerWidth;
  if (!event.target.closest("label") && Math.abs(place - 0.5) > 0.4) show(current + Math.sign(place - 0.5));
});
addEventListener("hashchange", () => show(Number(location.hash.slice(1)) - 1));
addEventListener("resize", scale);

window.MathJax = {
  options: { enableMenu: false, enableAssistiveMml: false },
  startup: {
    pageReady: () => MathJax.startup.defaultPageReady().then(() => {
      slides.forEach(fit);
      document.body.dataset.ready = "yes";
    }),
  },
};
scale();
show(Number(location.hash.slice(1)) - 1);
