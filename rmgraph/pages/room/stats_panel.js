// How the last hour and the day have gone.
import {fill, make, setText} from "./dom.js";
import {Reading} from "./reading.js";
import {now, pool} from "./state.js";
import {count, minutes, timeOfDay} from "./words.js";

const REFRESH_MS = 10_000;
const wait = seconds => seconds === null ? "–" : minutes(seconds);

const ROWS = {
  "Since": period => timeOfDay(period.start),
  "Requests": period => count(period.requests),
  "Served": period => count(period.completed),
  "Mean wait": period => wait(period.wait_mean),
  "9 in 10 waited at most": period => wait(period.wait_p90),
  "Lost": period => count(period.expired + period.cancelled + period.no_show),
  "… expired": period => count(period.expired),
  "… cancelled": period => count(period.cancelled),
  "… no-shows": period => count(period.no_show),
};

export function statsPanel() {
  const [hour, day] = [0, 1].map(() => new Reading({refreshMs: REFRESH_MS, gapMs: 1_000}));
  const rows = make("tbody");
  const head = make("thead", make("tr", make("td"), make("th", "Last hour"), make("th", "Today")));
  const trouble = make("p.caution");
  const hint = make("p.hint", "A wait lasts until the server is at the pickup. It counts only where that was reported.");

  function update() {
    const midnight = new Date(new Date(1000 * now()).setHours(0, 0, 0, 0)).toISOString();
    // Without `until`, the range would end at the pool's last event, which may be before it begins.
    const until = new Date(60_000 * Math.ceil(now() / 60 + 1)).toISOString();
    const answers = [[hour, "1h"], [day, midnight]].map(([reading, since]) => reading.keep("stats", {since, until}, pool.endings));
    setText(trouble, (hour.error ?? day.error)?.message ?? "");
    if (!answers.every(Boolean)) return;
    const cells = Object.entries(ROWS).map(([name, cell]) => [name, ...answers.map(answer => cell(answer.stats[0]))]);
    fill(rows, cells, () => cells.map(([name, ...values]) => make("tr", make("th", name), ...values.map(value => make("td", value)))));
  }

  return {title: "The hour and the day", children: [trouble, make("table.stats", head, rows), hint], update};
}
