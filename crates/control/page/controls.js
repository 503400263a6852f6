// The controls that change the run.

import { find, setText } from "dom.js";
import { ApiError } from "client.js";
import { plain } from "numbers.js";
import { fromSeconds, isPhysical, showMoment, unitFor } from "units.js";
import { ValueControl, typed } from "value_control.js";

/** The time units that a run typically spans. Ramps count in the unit that suits it. */
const TYPICAL_TIME = 1e4;

/** With traffic, the sliders reach a delay of this many seconds, however short it is at first. */
const TRAFFIC_DELAY_SECONDS = 0.1;

/** @type {import("units.js").Unit} */
const MEGABITS = { scale: 1e-6, name: "Mbit/s" };

/** The positions of a time's slider are about this many. */
const SLIDER_STEPS = 100;

/**
 * A slider up to about `time`, in round steps.
 * @param {number} time
 * @param {import("units.js").Unit} unit
 */
function sliderUpTo(time, { scale }, isFromZero = true) {
  const step = 10 ** Math.round(Math.log10((time * scale) / SLIDER_STEPS));
  return `${isFromZero ? 0 : step} ${plain(time * scale, 2)} ${step}`;
}

/** Puts the controls that packets do not feel on a card of their own. */
function separateSignalControls() {
  const card = find("#signal-only", HTMLElement);
  card.hidden = false;
  for (const id of ["#set-amplitude", "#set-noise", "#reflect"]) card.append(find(id, HTMLElement));
  for (const id of ["#set-rate", "#set-queue"]) find(id, HTMLElement).hidden = false;
  // Traffic keeps to the wall clock.
  find("#set-speed", HTMLElement).hidden = true;
}

export class Controls {
  /**
   * @param {import("client.js").Client} client
   * @param {Setup} setup
   */
  constructor(client, setup) {
    this.client = client;
    this.direction = find("#direction", HTMLSelectElement);
    this.outage = find("#outage", HTMLButtonElement);
    this.pause = find("#pause", HTMLButtonElement);
    this.isPaused = false;
    this.isOut = false;
    /** @type {View["reflections"]} */
    this.reflections = [[], []];

    if (setup.has_traffic) separateSignalControls();
    const least = setup.has_traffic ? fromSeconds(TRAFFIC_DELAY_SECONDS) : 0;
    const delay = Math.max(setup.longest_delay, least);
    const unit = unitFor(setup.has_traffic ? least : delay);
    this.delayUnit = unit;
    this.timingUnit = unitFor(setup.has_traffic ? fromSeconds(1) : TYPICAL_TIME);
    if (isPhysical()) {
      setText("#later-unit", `, ${unit.name}`);
      for (const id of ["#over-unit", "#for-unit"]) setText(id, `, ${this.timingUnit.name}`);
    }

    /** @type {(name: string, options?: object) => ValueControl} */
    const control = (name, options) => {
      const set = (/** @type {unknown} */ value) => this.setChannel(name, value, ["over", "for"]);
      return new ValueControl(name, set, options);
    };
    // Only packets can do without any delay.
    const delayRange = isPhysical() ? sliderUpTo(3 * delay, unit, setup.has_traffic) : undefined;
    this.delay = control("delay", { unit, range: delayRange });
    this.jitter = control("jitter", { unit, range: sliderUpTo(delay / 3, unit) });
    this.amplitude = control("amplitude");
    this.noise = control("noise");
    this.loss = control("loss");
    this.rate = control("rate", { unit: MEGABITS });
    this.queue = control("queue");
    // A speed holds at once, even while the run is paused.
    this.speed = new ValueControl("speed", async (speed) => {
      return (await this.set({ speed })) === null ? null : 0;
    });
    this.outage.addEventListener("click", () => {
      this.setChannel("outage", !this.isOut, this.isOut ? [] : ["for"]);
    });
    find("#reflect", HTMLFormElement).addEventListener("submit", (event) => {
      event.preventDefault();
      this.addReflection();
    });
    find("#unreflect", HTMLButtonElement).addEventListener("click", () => {
      this.setChannel("reflections", [], ["over", "for"]);
    });
    this.pause.addEventListener("click", () => {
      this.send(this.isPaused ? "api/resume" : "api/pause", {});
    });
  }

  /** A change replaces a direction's whole list, so those that it has are sent again. */
  addReflection() {
    /** @param {string} selector */
    const text = (selector) => find(selector, HTMLInputElement).value;
    const added = { delay: typed(text("#later"), this.delayUnit), gain: typed(text("#gain")) };
    const lists = this.reflections.map((known, index) => {
      const list = [...known.map(([delay, gain]) => ({ delay, gain })), added];
      return /** @type {const} */ ([`channel.to_node${index + 1}.reflections`, list]);
    });
    const chosen = lists.filter(([key]) => key.startsWith(this.direction.value));
    return this.setWith(Object.fromEntries(chosen), ["over", "for"]);
  }

  /** The index of the node whose direction is shown. */
  receiver() {
    return this.direction.value.includes("node2") ? 1 : 0;
  }

  /**
   * @param {string[]} queues towards each node
   * @param {number} time
   */
  showQueue(queues, time) {
    this.queue.show(queues[this.receiver()], time);
  }

  /**
   * @param {RunStatus} status
   * @param {View} view
   */
  show({ state, time, speed, nodes, traffic }, { reflections, delays }) {
    this.reflections = reflections;
    const to = this.receiver();
    const node = nodes[to];
    for (const name of /** @type {const} */ (["amplitude", "noise", "loss"])) {
      this[name].show(node[name], time);
    }
    const [delay, jitter] = delays[to];
    this.delay.show(delay, time);
    this.jitter.show(jitter, time);
    if (traffic) this.rate.show(traffic.rates[to], time);
    this.speed.show(speed, time);
    this.isPaused = state === "paused";
    this.isOut = node.outage;
    setText(this.pause, this.isPaused ? "Resume" : "Pause");
    this.outage.setAttribute("aria-pressed", String(this.isOut));
  }

  /**
   * @param {string} name
   * @param {unknown} value
   * @param {string[]} timing
   */
  setChannel(name, value, timing) {
    return this.setWith({ [`${this.direction.value}.${name}`]: value }, timing);
  }

  /**
   * @param {Record<string, unknown>} values
   * @param {string[]} timing the fields of the timing that apply
   */
  setWith(values, timing) {
    for (const key of timing) {
      const time = typed(find(`#${key}`, HTMLInputElement).value, this.timingUnit);
      if (time !== "") values[key] = time;
    }
    return this.set(values);
  }

  /**
   * @param {object} values
   * @returns {Promise<number | null>} when the change takes hold, unless it was refused
   */
  async set(values) {
    const accepted = await this.send("api/set", values);
    const warning = accepted && accepted.warning ? ` Warning: ${accepted.warning}.` : "";
    if (accepted) setText("#answer", `Set at t = ${showMoment(accepted.time)}.${warning}`);
    return accepted && accepted.time;
  }

  /**
   * @param {string} path
   * @param {object} body
   */
  async send(path, body) {
    const line = find("#answer", HTMLElement);
    try {
      const answer = await this.client.call(path, body);
      line.classList.remove("fault");
      setText(line, "");
      return answer;
    } catch (error) {
      line.classList.add("fault");
      setText(line, error instanceof ApiError ? error.message : "The run did not answer.");
      return null;
    }
  }
}
