// Polls the daemon, as seldom as will do, and only while the page can be seen.
const STATUS_PERIOD_S = 2, STATUS_TIMEOUT_S = 10, PAST_TIMEOUT_S = 60;
const LATE_S = 8; // without an answer for so long, nothing is shown as present
const LOST_S = 10, LOST_TRIES = 2; // a phone's link often loses one answer, or a few seconds
const nowS = () => performance.now() / 1000;

async function get(path, timeoutS = PAST_TIMEOUT_S) {
  const answer = await fetch(`api/v1/${path}`, { signal: AbortSignal.timeout(1000 * timeoutS) });
  if (!answer.ok) throw new Error((await answer.text()).trim());
  return answer.json();
}

// Gives a function that runs `job` if its period is over or its key has changed. One that fails is tried again soon.
function every(periodS, job) {
  let dueS = 0, lastKey;
  return async (key) => {
    if (document.hidden || (key === lastKey && nowS() < dueS)) return;
    [dueS, lastKey] = [Infinity, key];
    const worked = await job(() => key === lastKey).then(() => true, (error) => console.warn(error));
    if (key === lastKey) dueS = nowS() + (worked ? periodS : Math.min(periodS, 5));
  };
}

// `unanswered` hears "paused" while the page is hidden, "late" while an answer is overdue, and "lost" when none comes.
function followStatus(answered, unanswered) {
  let timer, inFlight = false, failures = 0, firstTryS = 0;
  async function ask() {
    clearTimeout(timer);
    if (document.hidden || inFlight) return;
    inFlight = true;
    if (!failures) firstTryS = nowS();
    const late = !failures && setTimeout(() => unanswered("late"), 1000 * (LATE_S - STATUS_PERIOD_S));
    const status = await get("status", STATUS_TIMEOUT_S).catch(() => null);
    clearTimeout(late);
    inFlight = false;
    if (document.hidden) return;
    timer = setTimeout(ask, 1000 * STATUS_PERIOD_S);
    failures = status ? 0 : failures + 1;
    if (status) answered(status);
    else if (failures >= LOST_TRIES) unanswered(nowS() - firstTryS >= LOST_S ? "lost" : "late");
  }
  document.addEventListener("visibilitychange", () => {
    failures = 0;
    unanswered(document.hidden ? "paused" : "late");
    ask();
  });
  ask();
}
