/** Calls to the server, whose answers are JSON with arrays as binary (see wire.py). */

export class ApiError extends Error {
  /** @param {string} message @param {number} status 0 if the server is gone @param {string | null} [command] */
  constructor(message, status, command = null) {
    super(message);
    this.status = status;
    this.command = command;
  }
}

/** @param {ArrayBuffer} buffer */
function unpack(buffer) {
  const start = 8 + new DataView(buffer).getUint32(0, true);
  return JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 8, start - 8)), (_, value) => {
    if (!Array.isArray(value?.array)) return value;
    const [bits, offset, length] = value.array;
    return new (bits === 32 ? Float32Array : Float64Array)(buffer, start + offset, length);
  });
}

/** @param {string} name @param {object} [request] @returns {Promise<any>} */
export async function call(name, request = {}) {
  const response = await fetch(`api/${name}`, { method: "POST", body: JSON.stringify(request) }).catch(() => null);
  if (!response || response.status === 403) throw new ApiError("The server has stopped.", 0);
  if (response.ok) return unpack(await response.arrayBuffer());
  const { message, command } = await response.json();
  throw new ApiError(message, response.status, command);
}

/** @type {Map<string, Promise<any>>} */
const answers = new Map();
const MOST_ANSWERS = 32;

/** A call whose answer is kept, so that flipping back to a picture is immediate. @param {string} name @param {object} request */
export function recall(name, request) {
  const key = name + JSON.stringify(request);
  const answer = answers.get(key) ?? call(name, request);
  answers.delete(key);
  answers.set(key, answer);
  answer.catch((error) => error.status || answers.delete(key));
  if (answers.size > MOST_ANSWERS) answers.delete(answers.keys().next().value ?? "");
  return answer;
}

export const forgetAnswers = () => answers.clear();

const PATIENCE_MS = 400;

/** Runs one job at a time and skips to the newest, so that a held key or a drag never builds a queue. */
export class Latest {
  /** @type {(() => void) | null} */
  #waiting = null;
  #running = 0; // the number of the job that the next waits for
  #started = 0;
  #shown = 0;

  /** @param {(error: ApiError) => void} fail @param {HTMLElement} [busy] is marked while a job runs */
  constructor(fail, busy) {
    this.fail = fail;
    this.busy = busy;
  }

  /** @template T @param {() => Promise<T>} job @param {(result: T) => void} use */
  run(job, use) {
    this.#waiting = () => this.#start(job, use);
    if (!this.#running) this.#release(0);
  }

  /** Drops whatever is under way. */
  cancel() {
    this.#waiting = null;
    this.#shown = this.#started;
  }

  /** @param {number} number */
  #release(number) {
    if (this.#running !== number) return;
    const next = this.#waiting;
    this.#waiting = null;
    this.#running = 0;
    next?.();
  }

  /** @template T @param {() => Promise<T>} job @param {(result: T) => void} use */
  async #start(job, use) {
    const number = (this.#running = ++this.#started);
    const impatient = setTimeout(() => this.#release(number), PATIENCE_MS); // a slow job holds nothing up
    this.busy?.setAttribute("aria-busy", "true");
    const outcome = await job().then(
      (result) => () => use(result),
      (error) => () => this.fail(error),
    );
    clearTimeout(impatient);
    if (number === this.#started && !this.#waiting) this.busy?.setAttribute("aria-busy", "false");
    const fresh = number > this.#shown;
    this.#shown = Math.max(this.#shown, number);
    try {
      if (fresh) outcome();
    } finally {
      this.#release(number);
    }
  }
}
