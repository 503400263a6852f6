// A field and a slider for one value.

import { find } from "dom.js";
import { plain } from "numbers.js";

/** @type {import("units.js").Unit} */
const NO_UNIT = { scale: 1, name: "" };

/**
 * What was typed, as the run takes it. A bare number counts in the field's unit. Other text, such
 * as "40ms" or "max", is for the run to judge.
 * @param {string} text
 */
export function typed(text, unit = NO_UNIT) {
  const word = text.trim();
  if (word === "" || !Number.isFinite(Number(word))) return word;
  return unit.name ? `${Number(word)}${unit.name.replace("µ", "u")}` : Number(word);
}

/**
 * They follow the run, except while the user has them. Where the form has a word for no limit,
 * the slider counts decades, and its end is that word.
 */
export class ValueControl {
  /**
   * @param {string} name
   * @param {(value: number | string) => Promise<number | null>} set gives the time of the change
   * @param {object} options
   * @param {import("units.js").Unit} [options.unit]
   * @param {string} [options.range] the slider's least, greatest and step, in place of the form's
   */
  constructor(name, set, { unit = NO_UNIT, range } = {}) {
    const form = find(`#set-${name}`, HTMLFormElement);
    form.append(find("#value-control", HTMLTemplateElement).content.cloneNode(true));
    this.field = find("[type=text]", HTMLInputElement, form);
    this.slider = find("[type=range]", HTMLInputElement, form);
    this.unit = unit;
    this.unlimited = form.dataset.unlimited || "";
    /** The run's values are shown from this time on. */
    this.heldUntil = 0;

    const { field, slider } = this;
    const label = [form.dataset.label, unit.name].filter((part) => part).join(", ");
    const scale = range || form.dataset.slider;
    if (scale) [slider.min, slider.max, slider.step] = scale.split(" ");
    slider.hidden = !scale;
    field.id = `${name}-field`;
    Object.assign(find("label", HTMLElement, form), { htmlFor: field.id, textContent: label });
    slider.setAttribute("aria-label", label);
    find("button", HTMLElement, form).setAttribute("aria-label", `Set the ${name}`);
    const submit = async () => {
      const time = await set(typed(field.value, unit));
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
      if (!this.unlimited) field.value = plain(position, 4);
      else field.value = slider.value === slider.max ? this.unlimited : plain(10 ** position, 2);
    });
  }

  /** @param {number} time */
  hold(time) {
    this.heldUntil = time;
    this.field.classList.toggle("edited", time === Infinity);
  }

  /**
   * @param {number | string | null} value null for no limit
   * @param {number} time
   */
  show(value, time) {
    const { field, slider } = this;
    if (time < this.heldUntil) return;
    const shown = typeof value === "number" ? value * this.unit.scale : value;
    const text = typeof shown === "number" ? plain(shown, 4) : shown || this.unlimited;
    if (document.activeElement !== field) field.value = text;
    if (this.unlimited) {
      const decades = typeof shown === "number" ? Math.log10(shown) : Infinity;
      slider.valueAsNumber = Math.min(Math.max(decades, Number(slider.min)), Number(slider.max));
    } else if (typeof shown === "number") {
      if (shown > 1.001 * Number(slider.max)) slider.max = plain(2 * shown, 1);
      slider.valueAsNumber = shown;
    }
    slider.setAttribute("aria-valuetext", field.value);
  }
}
