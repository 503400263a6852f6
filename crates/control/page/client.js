// The page's client for the run's API.

import { find, setText } from "dom.js";

/** The run refused a request. */
export class ApiError extends Error {}

const TIMEOUT_MS = 30000;

export class Client {
  constructor() {
    /** @type {string | null} the run that this page shows */
    this.run = null;
    // A fragment is never sent to a server. It is taken out of the address bar and the history.
    const token = new URLSearchParams(location.hash.slice(1).replace(/\+/g, "%2B")).get("token");
    if (token !== null) {
      if (/^[ -~]+$/.test(token)) sessionStorage.setItem("token", token);
      history.replaceState(null, "", location.pathname);
    }
  }

  /**
   * Reads from the run or, with a body, changes it.
   * @param {string} path
   * @param {object} [body]
   * @returns {Promise<any>}
   */
  async call(path, body) {
    return JSON.parse(await this.text(path, body));
  }

  /**
   * @param {string} path
   * @param {object} [body]
   * @returns {Promise<string>}
   */
  async text(path, body) {
    const token = sessionStorage.getItem("token");
    const timeout = new AbortController();
    setTimeout(() => timeout.abort(), TIMEOUT_MS);
    const response = await fetch(path, {
      method: body ? "POST" : "GET",
      body: JSON.stringify(body),
      headers: token ? { Authorization: `Bearer ${token}` } : {},
      signal: timeout.signal,
    });
    const [answer, run] = [await response.text(), response.headers.get("chaoslink-run")];
    if (this.run && run && run !== this.run) location.reload();
    this.run = this.run || run;
    if (response.status === 401) {
      await askForToken(token !== null);
      return this.text(path, body);
    }
    if (!response.ok) throw new ApiError(JSON.parse(answer).error);
    return answer;
  }
}

/** @param {boolean} again */
async function askForToken(again) {
  const dialog = find("#token", HTMLDialogElement);
  const input = find("input", HTMLInputElement, dialog);
  setText("#token .fault", again ? "That token is not this run's." : "");
  if (!dialog.open) dialog.showModal();
  input.select();
  await new Promise((resolve) => dialog.addEventListener("close", resolve, { once: true }));
  if (input.validity.valid) sessionStorage.setItem("token", input.value.trim());
}
