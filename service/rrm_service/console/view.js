// Which part of the u, v plane is on screen, and the pointer and keys that change it.

const ZOOM_STEP = 1.5;
const PAN_PIXELS = 40;
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

export class View {
  u = 0;
  v = 0;
  scale = 2000; // pixels for one unit of direction cosine
  width = 0;
  height = 0;
  moved = false; // by the operator, since the last fit

  constructor(node, { onChange, onPick, onFit }) {
    this.onChange = onChange;
    this.#followPointer(node, onPick);
    node.addEventListener("keydown", (event) => {
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      if (event.key in ARROWS) this.pan(...ARROWS[event.key].map((step) => step * PAN_PIXELS));
      else if (event.key === "+" || event.key === "=") this.zoomIn();
      else if (event.key === "-") this.zoomOut();
      else if (event.key === "0") onFit();
      else if (event.key === "Enter") onPick(this.width / 2, this.height / 2, Infinity);
      else return;
      event.preventDefault();
    });
  }

  x(u) { return this.width / 2 + (u - this.u) * this.scale; }
  y(v) { return this.height / 2 - (v - this.v) * this.scale; }
  directionAt(x, y) { return [this.u + (x - this.width / 2) / this.scale, this.v - (y - this.height / 2) / this.scale]; }
  shows(x, y, margin) { return x > -margin && y > -margin && x < this.width + margin && y < this.height + margin; }
  zoomIn() { this.zoom(ZOOM_STEP); }
  zoomOut() { this.zoom(1 / ZOOM_STEP); }

  pan(dx, dy) {
    this.u -= dx / this.scale;
    this.v += dy / this.scale;
    this.moved = true;
    this.onChange();
  }

  /** The point at x, y stays where it is. */
  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const [dx, dy] = [x - this.width / 2, y - this.height / 2];
    this.pan(-dx, -dy);
    this.scale = Math.min(Math.max(this.scale * factor, 100), 2e6);
    this.pan(dx, dy);
  }

  fit(left, bottom, right, top) {
    [this.u, this.v, this.moved] = [(left + right) / 2, (bottom + top) / 2, false];
    this.scale = 0.96 * Math.min(this.width / (right - left), this.height / (top - bottom));
    this.onChange();
  }

  #followPointer(node, onPick) {
    let last = null, travelled = 0;
    node.onpointerdown = (event) => {
      node.setPointerCapture(event.pointerId);
      [last, travelled] = [event, 0];
    };
    node.onpointermove = (event) => {
      if (!last) return;
      const [dx, dy] = [event.clientX - last.clientX, event.clientY - last.clientY];
      [last, travelled] = [event, travelled + Math.hypot(dx, dy)];
      this.pan(dx, dy);
    };
    node.onpointerup = (event) => {
      if (last && travelled < 4) onPick(event.offsetX, event.offsetY, 14);
      last = null;
    };
    node.onpointercancel = () => (last = null);
    node.onwheel = (event) => {
      event.preventDefault();
      this.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), event.offsetX, event.offsetY);
    };
  }
}
