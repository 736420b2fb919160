// A flat figure of elements on a canvas: the unrolled girder, a grid or a block diagram. See drawing.py.
const FONT = "12px Roboto, system-ui, sans-serif";
const [TALLEST, WIDEST_UNIT, MARGIN] = [520, 110, 22];

export class Sheet {
  constructor(canvas, data) {
    Object.assign(this, { canvas, data, pen: canvas.getContext("2d") });
    this.resize();
  }

  resize() {
    const { canvas, data, pen } = this;
    pen.font = FONT;
    const beside = data.labels.filter((label) => label[3] === "right");
    const left = Math.min(160, Math.max(0, ...beside.map((label) => pen.measureText(label[2]).width + 10))) + 2;
    const room = canvas.clientWidth - left - MARGIN;
    this.across = Math.min(room / data.width, WIDEST_UNIT, data.row ? Infinity : TALLEST / data.height);
    this.down = data.row ?? this.across;
    this.left = left + (room - this.across * data.width) / 2;
    const height = Math.ceil(this.down * data.height) + (data.row ? 4 : MARGIN);
    canvas.style.height = `${height}px`;
    [canvas.width, canvas.height] = [canvas.clientWidth * devicePixelRatio, height * devicePixelRatio];
    this.boxes = data.boxes.map(([x, y, w, h, element]) => [...this.at(x, y), w * this.across, h * this.down, element]);
  }

  at(x, y) {
    return [this.left + x * this.across, 2 + y * this.down];
  }

  // The elements that a rectangle in pixels touches.
  within(x0, y0, x1, y1) {
    const [left, right, top, bottom] = [Math.min(x0, x1), Math.max(x0, x1), Math.min(y0, y1), Math.max(y0, y1)];
    return this.boxes.filter(([x, y, w, h]) => x <= right && x + w > left && y <= bottom && y + h > top).map((box) => box[4]);
  }

  elementAt(x, y) {
    return this.within(x, y, x, y)[0] ?? -1;
  }

  draw(colours, selected, names, band) {
    const { canvas, data, pen } = this;
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, canvas.width, canvas.height);
    Object.assign(pen, { font: FONT, textBaseline: "middle", textAlign: "center", lineWidth: 1 });
    pen.strokeStyle = data.named ? "#556" : "#0002";
    const fill = ([x, y, w, h, element]) => {
      const colour = colours[element];
      pen.fillStyle = `rgb(${colour})`;
      pen.fillRect(x, y, w + 0.4, h);
      if (w > 3) pen.strokeRect(x, y, w, h);
      if (!data.named || w < 30 || h < 12) return;
      pen.fillStyle = 0.3 * colour[0] + 0.6 * colour[1] + 0.1 * colour[2] < 125 ? "#fff" : "#111";
      pen.fillText(names[element], x + w / 2, y + h / 2, w - 6);
    };
    this.boxes.forEach(fill);
    // A frame behind the selected boxes outlines them as a group, and leaves their colours to be read.
    const chosen = this.boxes.filter((box) => selected.has(box[4]));
    pen.fillStyle = "#004dbf";
    for (const [x, y, w, h] of chosen) pen.fillRect(x - 2.5, y - 2.5, w + 5, h + 5);
    chosen.forEach(fill);
    pen.strokeStyle = pen.fillStyle = "#445";
    pen.beginPath();
    for (const [x0, y0, x1, y1] of data.lines) pen.moveTo(...this.at(x0, y0)), pen.lineTo(...this.at(x1, y1));
    pen.stroke();
    let last = [-Infinity, 0];
    for (const [x, y, text, side] of data.labels) {
      const [left, top] = this.at(x, y);
      if (top === last[1] && Math.abs(left - last[0]) < pen.measureText(text).width + 4) continue;
      last = [left, top];
      pen.textAlign = side === "right" ? "right" : "center";
      pen.fillText(text, left - (side === "right" ? 6 : 0), top + (side === "below" ? 11 : 0), 150);
    }
    pen.fillStyle = "#004dbf33";
    if (band) pen.fillRect(band[0], band[1], band[2] - band[0], band[3] - band[1]);
  }
}
