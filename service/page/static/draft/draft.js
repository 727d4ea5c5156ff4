// The job being prepared: its files, its request, and what the service makes of them.
import { JOBS } from "../choices.js";
import { Problem, post } from "../api.js";
import { editsBetween, respelled, withEdits } from "./edits.js";
import { same } from "./hierarchy.js";
import { usualName } from "./naming.js";
import { isBehind, requestForTask, taskOf } from "./tasks.js";

const PAUSE_MS = 250;
// A suggestion depends on these, so it is asked for with them.
const READING = ["sheet", "encoding", "header_row", "exposure_sheet", "future_exposure_sheet", "frequency", "date_order", "decimal_mark", "per", "regressors", "regressor_sheet", "future_regressors_sheet"];
const LAYOUT = /^((future_)?exposure_|events_)?(range|header_height|period_format|scale)$/;
// These name columns, so they do not hold for a table with other ones.
const OF_COLUMNS = /^(columns|hierarchy|filter|split_order|middle_level|regressors|(future_)?exposure_(columns|filter))$/;
const BARE = { hierarchy: { dimensions: [] }, horizon: 10 };

export class Draft extends EventTarget {
  files = {};
  request = {};
  /** What the analyst set out to do. The request follows once the periods are known. */
  task = "forecast";
  /** The own fields of the tasks that were left. */
  putBy = {};
  /** The last answer that described the table. */
  found = null;
  /** Those of the last answer that could read them. */
  periods = null;
  /** The answer for the request as it stands, or else its `problem`. */
  reading = null;
  problem = null;
  /** The last answer with a suggestion. */
  suggestion = null;
  /** Whether the request was changed since the files were read. */
  edited = false;
  /** The details of the doubts that the analyst has looked at. */
  looked = new Set();
  /** The id of the job that was submitted, until something is changed. */
  job = null;
  /** What the analyst's edits are measured from. */
  #base = {};
  /** Whether the files must be read for a new suggestion. */
  #stale = false;
  #check = new AbortController();
  #checked;

  get kind() {
    return "baseline_end" in this.request ? "excess" : "first_origin" in this.request ? "backtest" : "forecast";
  }

  get route() {
    return JOBS[this.kind].route;
  }

  /** The files to send. Only a forecast has periods for a projection. */
  get uploads() {
    const wanted = ([part]) => this.kind === "forecast" || !part.startsWith("future_");
    return Object.fromEntries(Object.entries(this.files).filter(wanted));
  }

  /** The request to submit. A job is found again by its name, so it always has one. */
  get named() {
    return { ...this.request, label: this.request.label ?? usualName(this) };
  }

  get edits() {
    return editsBetween(this.#base, this.request);
  }

  /** The suggestion's doubts that no edit has decided. */
  get doubts() {
    const edited = this.edits.flatMap(([path]) => [path[0], path.slice(0, 2).join(".")]);
    const decided = (field) => edited.some((it) => same(it, field));
    return (this.suggestion?.doubts ?? []).filter(({ settled_by }) => !settled_by.some(decided));
  }

  /** Forget everything, and start from these files and fields. */
  start(files = {}, given = {}) {
    this.#check.abort();
    Object.assign(this, { files, request: given, looked: new Set(), putBy: {} });
    this.found = this.periods = this.reading = this.problem = this.suggestion = this.job = null;
    this.#base = {};
    this.#tell("table");
    this.#tell("checked");
    this.readAgain();
  }

  chooseTask(task) {
    this.task = task;
    if (this.periods && !this.#stale && task !== taskOf(this.request)) this.replace(requestForTask(this));
    this.redraw();
  }

  /** Ask again, after the service did not answer. */
  retry() {
    if (this.files.file) this.#validate(0);
  }

  /** Forget the edits, but those without which the files cannot be read. */
  startAgain() {
    const { per, ...needed } = this.#given();
    this.start(this.files, needed);
  }

  /** Use this file as a part of the form, or with none, stop using one. */
  attach(part, file) {
    if (part !== "file" && file?.name !== this.files[part]?.name) {
      const own = ["sheet", "columns", "filter", "range", "header_height", "period_format"].map((name) => [[part.replace(/file$/, name)], undefined]);
      this.#base = withEdits(this.#base, own);
      this.request = withEdits(this.request, own);
    }
    if (file) this.files[part] = file;
    else delete this.files[part];
    this.readAgain();
  }

  /** Ask for a new suggestion, with these fields given. The analyst's edits stay. */
  readAgain(fields = {}) {
    const edits = pathsOf(fields);
    this.request = withEdits(this.request, edits);
    // They are the analyst's, even where the last suggestion had them too.
    this.#base = withEdits(this.#base, edits.filter(([, value]) => value !== undefined).map(([path]) => [path, undefined]));
    this.#stale = true;
    this.edited = false;
    this.#tell("files");
    if (this.files.file) this.#validate(0);
  }

  get(field) {
    return field.split(".").reduce((value, name) => value?.[name], this.request);
  }

  /** A field that should be a list, whatever was typed for it. */
  list(field) {
    return [this.get(field) ?? []].flat();
  }

  /** Set fields by their dotted names. `undefined` takes one out. */
  set(changes) {
    this.replace(withEdits(this.request, pathsOf(changes)));
  }

  /** The same, for fields on which other controls depend. */
  change(changes) {
    this.set(changes);
    this.redraw();
  }

  redraw() {
    this.#tell("table");
  }

  replace(request) {
    this.edited = true;
    // With no hierarchy, the service might suggest a request and not check this one.
    this.request = { hierarchy: { dimensions: [] }, ...request };
    this.#tell("request");
    this.#validate(PAUSE_MS);
  }

  /** Wait for an answer that may change the request, or its doubts. */
  async settle() {
    if (this.#stale || this.doubts.length || isBehind(this)) await this.#checked;
  }

  async submit() {
    if (isBehind(this)) throw this.problem;
    this.job = (await post(this.route, this.named, this.uploads)).id;
    return this.job;
  }

  #validate(pause) {
    this.job = null;
    this.#check.abort();
    this.#check = new AbortController();
    this.#checked = this.#ask(pause, this.#check.signal);
  }

  async #ask(pause, signal) {
    const ask = async (request, files) => {
      const answer = await post("v1/validations", request, files, signal);
      signal.throwIfAborted();
      return answer;
    };
    this.#tell("checking");
    await new Promise((resolve) => setTimeout(resolve, pause));
    try {
      const answer = (this.#stale && (await this.#suggest(ask))) || (await ask(this.request, this.uploads));
      const shown = this.#shape();
      this.found = answer;
      this.periods = answer.periods ?? this.periods;
      this.#stale = false;
      if (answer.periods && isBehind(this)) return this.chooseTask(this.task);
      if (this.#shape() !== shown) this.#tell("table");
      if (answer.problem) throw new Problem(answer.problem);
      [this.reading, this.problem] = [answer, null];
    } catch (problem) {
      if (signal.aborted) return;
      [this.reading, this.problem] = [null, problem];
    }
    this.#tell("checked");
  }

  /** Put the edits on a new suggestion. Its answer is returned if it holds for the request too. */
  async #suggest(ask) {
    let answer;
    try {
      answer = await ask(this.#given(), this.files);
    } catch (problem) {
      // The whole request may be read where no suggestion can be made.
      if (this.found?.table && problem instanceof Problem) return null;
      throw problem;
    }
    const [before, earlier] = [this.request, this.found?.table && this.found.columns];
    let edits = this.edits;
    if (earlier && this.request.encoding !== this.suggestion.suggested?.encoding) edits = respelled(edits, earlier, answer.columns);
    const gone = ({ name }) => !answer.columns.some((it) => same(it.name, name));
    const namesGone = ([path, value]) => OF_COLUMNS.test(path[0]) && earlier.filter(gone).some(({ name }) => [path, value].flat(3).includes(name));
    const lost = Boolean(earlier) && edits.some(namesGone);
    if (lost) edits = edits.filter(([path]) => !OF_COLUMNS.test(path[0]));

    const suggested = answer.suggested ?? BARE;
    this.request = { hierarchy: BARE.hierarchy, ...withEdits(suggested, edits) };
    // An edit stays one, even where the suggestion now agrees with it.
    this.#base = withEdits(suggested, edits.filter(([, value]) => value !== undefined).map(([path]) => [path, undefined]));
    if (earlier) this.#tell("reread", { changed: editsBetween(before, this.request).map(([path]) => path), lost });
    this.found = this.suggestion = answer;
    this.#stale = false;
    this.#tell("table");
    return !answer.suggested || !editsBetween(suggested, this.request).length ? answer : null;
  }

  #given() {
    return withEdits({}, this.edits.filter(([path]) => READING.includes(path[0]) || LAYOUT.test(path[0]) || (path[0] === "hierarchy" && path[1] === "rename")));
  }

  /** What the controls are drawn from. */
  #shape() {
    const { columns, settings, periods } = this.found ?? {};
    return JSON.stringify([columns?.map(({ name }) => name), settings?.hierarchy.age, settings?.events_are, periods?.frequency]);
  }

  #tell(what, detail) {
    this.dispatchEvent(new CustomEvent(what, { detail }));
  }
}

const pathsOf = (fields) => Object.entries(fields).map(([field, value]) => [field.split("."), value]);
