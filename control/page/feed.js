// The page's copy of the run's plots. It fetches only what it lacks.

/** As many as the run itself keeps. */
export const MAX_EVENTS = 500;

export class Feed {
  /** @param {import("./link.js").Link} link */
  constructor(link) {
    this.link = link;
    const start = { level: 0, index: 0 };
    /** @type {View} */
    this.view = { start, skipped: 0, buckets: [], waveform: [], events: [] };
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

    const lines = (await this.link.text(`dashboard/view?${query}`)).trim().split("\n");
    /** @type {[View, ...Bucket[]]} */
    const [news, ...latest] = JSON.parse(`[${lines}]`);
    const first = news.start.index - start.index;
    this.view = {
      ...news,
      buckets: [...buckets.slice(first, first + news.skipped), ...latest],
      events: [...events, ...news.events].slice(-MAX_EVENTS),
    };
    return news.events;
  }
}
