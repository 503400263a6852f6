// The controls that change the run.

import { find, setText } from "dom.js";
import { ApiError } from "client.js";
import { plain, prefixed } from "numbers.js";

/**
 * A number, or else text for the run to judge, such as "40ms" or "max".
 * @param {string} text
 */
function typed(text) {
  return text.trim() !== "" && Number.isFinite(Number(text)) ? Number(text) : text.trim();
}

/**
 * A rate as the run reads it, such as "10Mbit".
 * @param {number} bits a second
 * @param {number} digits
 */
function rateText(bits, digits) {
  const [size, prefix] = prefixed(bits);
  return `${plain(size, digits)}${prefix}bit`;
}

/**
 * A field and a slider for one value. They follow the run, except while the user has them.
 * Where the form has a word for no limit, the slider counts decades, and its end is that word.
 */
class ValueControl {
  /**
   * @param {string} name
   * @param {(value: number | string) => Promise<number | null>} set gives the time of the change
   * @param {(value: number, digits: number) => string} spell
   */
  constructor(name, set, spell = plain) {
    const form = find(`#set-${name}`, HTMLFormElement);
    form.append(find("#value-control", HTMLTemplateElement).content.cloneNode(true));
    this.field = find("[type=text]", HTMLInputElement, form);
    this.slider = find("[type=range]", HTMLInputElement, form);
    this.spell = spell;
    this.unlimited = form.dataset.unlimited || "";
    /** The run's values are shown from this time on. */
    this.heldUntil = 0;

    const { field, slider } = this;
    const { label = "", slider: scale = "" } = form.dataset;
    [slider.min, slider.max, slider.step] = scale.split(" ");
    field.id = `${name}-field`;
    Object.assign(find("label", HTMLElement, form), { htmlFor: field.id, textContent: label });
    slider.setAttribute("aria-label", label);
    find("button", HTMLElement, form).setAttribute("aria-label", `Set the ${name}`);
    const submit = async () => {
      const time = await set(typed(field.value));
      field.setAttribute("aria-invalid", String(time === null));
      if (time !== null) this.hold(time);
    };
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      submit();
    });
    form.addEventListener("input", () => this.hold(Infinity));
    form.addEventListener("keydown", ({ key }) => {
      if (key !== "Escape") return;
      field.removeAttribute("aria-invalid");
      this.hold(0);
      field.blur();
    });
    slider.addEventListener("change", submit);
    slider.addEventListener("input", () => {
      const position = slider.valueAsNumber;
      if (!this.unlimited) field.value = spell(position, 4);
      else field.value = slider.value === slider.max ? this.unlimited : spell(10 ** position, 2);
    });
  }

  /** @param {number} time */
  hold(time) {
    this.heldUntil = time;
    this.field.classList.toggle("edited", time === Infinity);
  }

  /**
   * @param {number | null} value null for no limit
   * @param {number} time
   */
  show(value, time) {
    const { field, slider } = this;
    if (time < this.heldUntil) return;
    const text = value === null ? this.unlimited : this.spell(value, 4);
    if (document.activeElement !== field) field.value = text;
    if (this.unlimited) {
      const decades = value === null ? Infinity : Math.log10(value);
      slider.valueAsNumber = Math.min(Math.max(decades, Number(slider.min)), Number(slider.max));
    } else if (value !== null) {
      if (value > 1.001 * Number(slider.max)) slider.max = plain(2 * value, 1);
      slider.valueAsNumber = value;
    }
    slider.setAttribute("aria-valuetext", field.value);
  }
}

export class Controls {
  /** @param {import("client.js").Client} client */
  constructor(client) {
    this.client = client;
    this.direction = find("#direction", HTMLSelectElement);
    this.outage = find("#outage", HTMLButtonElement);
    this.pause = find("#pause", HTMLButtonElement);
    this.isPaused = this.isOut = false;
    /** @type {View["reflections"]} */
    this.reflections = [[], []];

    this.values = /** @type {const} */ (["delay", "amplitude", "noise", "loss"]).map((name) => ({
      name,
      control: new ValueControl(name, (value) => this.setChannel(name, value, ["over", "for"])),
    }));
    /** @param {number | string} rate */
    const setRate = (rate) => this.setChannel("rate", rate, ["over", "for"]);
    this.rate = new ValueControl("rate", setRate, rateText);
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
    const read = (selector) => typed(find(selector, HTMLInputElement).value);
    const added = { delay: read("#later"), gain: read("#gain") };
    const lists = this.reflections.map((known, index) => {
      const list = [...known.map(([delay, gain]) => ({ delay, gain })), added];
      return /** @type {const} */ ([`channel.to_node${index + 1}.reflections`, list]);
    });
    const chosen = lists.filter(([key]) => key.startsWith(this.direction.value));
    return this.setWith(Object.fromEntries(chosen), ["over", "for"]);
  }

  /**
   * @param {RunStatus} status
   * @param {View["reflections"]} reflections
   */
  show({ state, time, speed, nodes, traffic }, reflections) {
    this.reflections = reflections;
    // Traffic keeps to the wall clock.
    find("#set-speed", HTMLElement).hidden = traffic !== undefined;
    find("#set-rate", HTMLElement).hidden = traffic === undefined;
    const to = this.direction.value.includes("node2") ? 1 : 0;
    const node = nodes[to];
    for (const { name, control } of this.values) control.show(node[name], time);
    if (traffic) this.rate.show(traffic.rates[to], time);
    this.speed.show(speed, time);
    [this.isPaused, this.isOut] = [state === "paused", node.outage];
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
      const time = typed(find(`#${key}`, HTMLInputElement).value);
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
    if (accepted) setText("#answer", `Set at t = ${plain(accepted.time, 9)}.${warning}`);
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
