// The slider that plays a plan's frames.

import { byId } from "./dom.js";
import { counted } from "./words.js";

const STEP_MS = 400;

export class Player {
  #frames = [];
  #timer = null;

  constructor(onFrame) {
    this.onFrame = onFrame;
    byId("frame").oninput = () => this.stopAt(byId("frame").valueAsNumber);
    byId("play").onclick = () => this.#play(this.#timer === null);
  }

  load(frames) {
    this.#frames = frames;
    byId("frame").max = Math.max(frames.length - 1, 0);
    byId("frame").disabled = byId("play").disabled = !frames.length;
    this.stopAt(0);
  }

  stopAt(index) {
    this.#play(false);
    this.#show(index);
  }

  #play(on) {
    clearInterval(this.#timer);
    const advance = () => this.#show((byId("frame").valueAsNumber + 1) % this.#frames.length);
    this.#timer = on ? setInterval(advance, STEP_MS) : null;
    byId("play").textContent = on ? "Pause" : "Play";
  }

  #show(index) {
    const beams = this.#frames[index]?.beams;
    byId("frame").value = index;
    const idle = beams?.filter((beam) => beam.idle).length;
    byId("frame-label").value = beams ? `Frame ${index}: ${counted(beams.length, "beam")} lit${idle ? `, ${idle} idle` : ""}` : "";
    this.onFrame(beams ?? []);
  }
}
