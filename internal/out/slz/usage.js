// Tells Hallpass how long this app's pages are in use. It sends a launch's id and a number of
// seconds, and nothing of the page or the person.
(() => {
  "use strict";
  const script = document.currentScript;
  const cookie = "hallpass_meter";

  // In redir.html: remember the launch, and go on to the app, but to no other site.
  if (script.hasAttribute("data-redir")) {
    const launch = new URLSearchParams(location.hash.slice(1));
    const to = new URL(launch.get("to") ?? "/", location.origin);
    const secure = location.protocol === "https:" ? "; Secure" : "";
    document.cookie = `${cookie}=${encodeURIComponent(launch.get("meter") ?? "")}; Path=/; SameSite=Lax${secure}`;
    location.replace(to.origin === location.origin ? to : "/");
    return;
  }

  const meter = document.cookie.match(new RegExp(`(?:^|; )${cookie}=(\\w+)`))?.[1];
  if (!meter) return;

  // A second counts if the page is visible, and was touched in the last two minutes.
  let touched = Date.now();
  let seconds = 0;
  for (const event of ["pointerdown", "pointermove", "keydown", "scroll"]) {
    addEventListener(event, () => (touched = Date.now()), { capture: true, passive: true });
  }
  const report = () => {
    if (seconds > 0) navigator.sendBeacon(new URL("time", script.src), new URLSearchParams({ meter, seconds }));
    seconds = 0;
  };
  setInterval(() => {
    if (!document.hidden && Date.now() - touched < 120_000 && ++seconds >= 30) report();
  }, 1000);
  document.addEventListener("visibilitychange", report);
  addEventListener("pagehide", report);
})();
