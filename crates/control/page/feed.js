// The page's copy of the run's plots. It fetches only what it lacks.

/** As many as the run itself keeps. */
export const MAX_EVENTS = 500;

export class Feed {
  /** @param {import("client.js").Client} client */
  constructor(client) {
    this.client = client;
    const start = { level: 0, index: 0 };
    /** @type {View} */
    this.view = {
      start,
      skipped: 0,
      buckets: [],
      waveform: [],
      paths: [],
      reflections: [[], []],
      delays: [[0, 0], [0, 0]],
      events: [],
    };
  }

  /**
   * Brings the view up to the present.
   * @param {Record<string, string>} reach how far back it must reach
   * @returns {Promise<RunEvent[]>} the events that are new
   */
  async update(reach) {
    const { start, buckets, events } = this.view;
    const query = new URLSearchParams({
      ...reach,
      level: String(start.level),
      from: String(start.index),
      // The last bucket may have grown since.
      to: String(start.index + Math.max(buckets.length - 1, 0)),
      event: String(events.length > 0 ? events[events.length - 1].number : 0),
    });

    const lines = (await this.client.text(`dashboard/view?${query}`)).trim().split("\n");
    /** @type {[View, ...Bucket[]]} */
    const [fresh, ...latest] = JSON.parse(`[${lines}]`);
    const first = fresh.start.index - start.index;
    this.view = {
      ...fresh,
      buckets: [...buckets.slice(first, first + fresh.skipped), ...latest],
      events: [...events, ...fresh.events].slice(-MAX_EVENTS),
    };
    return fresh.events;
  }
}
