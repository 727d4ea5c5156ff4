// The job being prepared: its files, its request, and what the service makes of them.
import { Problem, post } from "./api.js";

const PAUSE_MS = 250;
// These stay when the service is asked to suggest the rest again.
const KEPT = ["sheet", "encoding", "header_row", "exposure_sheet", "future_exposure_sheet", "label"];

export class Draft extends EventTarget {
  files = {};
  request = {};
  /** The last answer that described the table. */
  found = null;
  /** The answer for the request as it stands, or else its `problem`. */
  reading = null;
  problem = null;
  /** Whether the request is no longer the suggested one. */
  edited = false;
  #check = new AbortController();

  get kind() {
    return "first_origin" in this.request ? "backtest" : "forecast";
  }

  /** The files to send. A backtest's periods are past, so it takes no projection. */
  get uploads() {
    const wanted = ([part, file]) => file && (this.kind === "forecast" || part !== "future_exposure_file");
    return Object.fromEntries(Object.entries(this.files).filter(wanted));
  }

  /** Ask for a suggestion, with these fields given. */
  suggest(fields = {}) {
    const kept = Object.entries(this.request).filter(([name]) => KEPT.includes(name));
    const given = (this.request = { ...Object.fromEntries(kept), ...fields });
    this.edited = false;
    this.found = this.reading = this.problem = null;
    this.#tell("table");
    this.#validate(0, (answer) => {
      this.found = answer;
      this.request = answer.suggested ?? { ...given, hierarchy: { dimensions: [] }, horizon: 10 };
      if (answer.problem) throw new Problem(answer.problem);
    });
  }

  get(field) {
    return field.split(".").reduce((value, name) => value?.[name], this.request);
  }

  /** Set fields by their dotted names. `undefined` takes one out. */
  set(changes) {
    for (const [field, value] of Object.entries(changes)) {
      const path = field.split(".");
      const name = path.pop();
      const parent = path.reduce((object, step) => (object[step] ??= {}), this.request);
      if (value === undefined) delete parent[name];
      else parent[name] = value;
    }
    this.replace(this.request);
  }

  replace(request) {
    this.edited = true;
    // With no hierarchy, the service might suggest a request and not check this one.
    this.request = { hierarchy: { dimensions: [] }, ...request };
    this.#tell("request");
    this.#validate(PAUSE_MS, (answer) => (this.found = answer));
  }

  submit() {
    return post(`v1/${this.kind}s`, this.request, this.uploads);
  }

  async #validate(pause, use) {
    this.#check.abort();
    const { signal } = (this.#check = new AbortController());
    const shown = this.#columns();
    this.#tell("checking");
    await new Promise((resolve) => setTimeout(resolve, pause));
    try {
      const answer = await post("v1/validations", this.request, this.uploads, signal);
      signal.throwIfAborted();
      use(answer);
      [this.reading, this.problem] = [answer, null];
    } catch (problem) {
      if (signal.aborted) return;
      [this.reading, this.problem] = [null, problem];
    }
    if (this.#columns() !== shown) this.#tell("table");
    this.#tell("checked");
  }

  #columns() {
    return JSON.stringify(this.found?.columns.map(({ name }) => name));
  }

  #tell(what) {
    this.dispatchEvent(new Event(what));
  }
}
