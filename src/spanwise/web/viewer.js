// The structure with its legend and year slider. Colouring by year happens here, without the server.
import { Sheet } from "spanwise-sheet";
import { Solid, VIEWS } from "spanwise-solid";

const [PLAIN, SELECTED] = [[205, 209, 214], [86, 150, 230]];
const rgb = (hex) => [1, 3, 5].map((start) => parseInt(hex.slice(start, start + 2), 16));
const shown = (value) => (value && Math.abs(value) < 1e-3 ? value.toExponential(1) : String(+value.toPrecision(3)));

// So that the legend's ticks are round numbers.
function roundedUp(step) {
  const power = 10 ** Math.floor(Math.log10(step));
  return power * [1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10].find((round) => round * power >= step * (1 - 1e-9));
}

export default {
  template: `
    <div class="viewer" :style="{ flexGrow: +hasSolid }" @pointerleave="tip = null">
      <div v-show="hasSolid" class="solid">
        <canvas ref="solid" role="img" aria-label="The girder in 3-D" v-on="pointer(() => solid)"></canvas>
        <span v-for="label in labels" class="support" :style="label.style">{{ label.text }}</span>
        <div class="views">
          <button v-for="(direction, name) in views" @click="solid.look(direction)">{{ name }}</button>
          <button :aria-pressed="apart" @click="apart = !apart; build()">Pull apart</button>
          <button :disabled="!anySelected" @click="solid.lookAtSelection()">Zoom to selection</button>
        </div>
      </div>
      <div v-if="noWebgl" class="hint">This browser has no WebGL, so the girder is shown unrolled only.</div>
      <div v-for="(title, k) in titles" class="sheet">
        <div v-if="title" class="subtitle">{{ title }}</div>
        <canvas role="img" :aria-label="title || 'The girder unrolled'" v-on="pointer(() => sheets[k])"></canvas>
      </div>
      <div v-if="scale" class="years">
        <output>{{ scale.built === null ? "Age " + age : scale.built + age + " (age " + age + ")" }}</output>
        <input type="range" aria-label="Year" min="0" :max="scale.ages - 1" v-model.number="age"
          @input="recolour" @change="$emit('age', { age })">
        <label><input type="checkbox" v-model="fitted" @change="recolour"> Fit colours to this year</label>
      </div>
      <div class="legend">
        <div v-if="scale" class="scale">
          <div>{{ scale.title }}</div>
          <div class="ramp" :style="{ background: 'linear-gradient(to right,' + scale.colours + ')' }"></div>
          <div class="ticks"><span v-for="tick in ticks">{{ tick }}</span></div>
        </div>
        <span v-for="[name, colour] in classes"><i :style="{ background: colour }"></i>{{ name }}</span>
      </div>
      <div v-if="tip" class="tip" :style="tip.style">{{ tip.text }}</div>
    </div>`,
  data: () => ({
    hasSolid: false, noWebgl: false, apart: false, anySelected: false, views: VIEWS, labels: [], titles: [],
    classes: [], scale: null, ticks: [], age: 0, fitted: false, tip: null,
  }),
  created() {
    // Kept from Vue, which would watch every number in them.
    Object.assign(this, { solid: null, sheets: [], names: [], selected: new Set(), colouring: { of: [] } });
  },
  mounted() {
    this.observer = new ResizeObserver(() => {
      this.solid?.resize();
      this.sheets.forEach((sheet) => sheet.resize());
      this.recolour();
    });
    [this.$el, this.$refs.solid].forEach((element) => this.observer.observe(element));
  },
  unmounted() {
    this.observer.disconnect();
  },
  methods: {
    async show(layout) {
      Object.assign(this, { layout, names: layout.names, sheets: [], colouring: { of: [] } });
      this.titles = layout.sheets.map((sheet) => sheet.title);
      try {
        if (layout.solid) this.solid ??= new Solid(this.$refs.solid, (labels) => (this.labels = labels));
      } catch {
        this.noWebgl = true;
      }
      this.hasSolid = Boolean(layout.solid && this.solid);
      this.build();
      await this.$nextTick();
      const canvases = this.$el.querySelectorAll(".sheet canvas");
      this.solid?.resize();
      this.sheets = this.layout.sheets.map((data, k) => new Sheet(canvases[k], data));
      this.recolour();
    },
    build() {
      if (this.hasSolid) this.solid.build(this.layout.solid, this.apart);
      this.select([...this.selected]);
    },
    paint(colouring, age) {
      const { curves, ages, built, title, scale, classes = [], of, rest } = colouring;
      this.colouring = colouring;
      this.curves = curves && new Float32Array(Uint8Array.from(atob(curves), (letter) => letter.charCodeAt(0)).buffer);
      this.scale = curves ? { ages, built, title, colours: scale } : null;
      this.classes = [...classes, ...(of.includes(-1) ? [[rest, `rgb(${PLAIN})`]] : [])];
      if (curves) this.age = Math.min(age, ages - 1);
      this.select([...this.selected]);
    },
    select(elements) {
      this.selected = new Set(elements);
      this.anySelected = elements.length > 0;
      const { of, lit } = this.colouring;
      if (this.hasSolid) this.solid.outline(elements, lit ? [...of.keys()].filter((k) => of[k] >= 0) : []);
      this.recolour();
    },
    thisYear() {
      const { ages } = this.colouring;
      return Array.from({ length: this.curves.length / ages }, (_, curve) => this.curves[curve * ages + this.age]);
    },
    palette() {
      const { curves, scale, classes = [] } = this.colouring;
      if (!curves) return classes.map(([, colour]) => rgb(colour));
      const [values, stops] = [this.thisYear(), scale.map(rgb)];
      const covered = this.fitted ? values : this.curves;
      const low = covered.reduce((a, b) => Math.min(a, b), 0);
      const range = 4 * roundedUp((covered.reduce((a, b) => Math.max(a, b), low) - low || 1) / 4);
      this.ticks = stops.map((_, k) => shown(low + (range * k) / (stops.length - 1)));
      return values.map((value) => {
        const place = ((value - low) / range) * (stops.length - 1);
        const k = Math.min(Math.floor(place), stops.length - 2);
        return stops[k].map((from, channel) => Math.round(from + (stops[k + 1][channel] - from) * (place - k)));
      });
    },
    recolour() {
      const [palette, { of, curves }] = [this.palette(), this.colouring];
      this.colours = this.names.map((_, k) => (!curves && this.selected.has(k) ? SELECTED : (palette[of[k]] ?? PLAIN)));
      if (this.hasSolid) this.solid.paint(this.colours);
      this.sheets.forEach((sheet) => sheet.draw(this.colours, this.selected, this.names));
    },
    describe(element) {
      const { of, curves, classes, rest } = this.colouring;
      const x = this.layout.solid?.boundaries;
      const onGirder = x && element < (x.length - 1) * this.layout.solid.outlines.length;
      const place = onGirder ? ` (${x.slice(element % (x.length - 1)).slice(0, 2).map((end) => +end.toFixed(2)).join(" to ")} m)` : "";
      const state = !(of[element] >= 0) ? rest : curves ? shown(this.thisYear()[of[element]]) : classes[of[element]][0];
      return `${this.names[element]}${place}: ${state ?? ""}`;
    },
    pick(elements, event) {
      let chosen = elements;
      if (event.shiftKey && elements.length === 1 && this.anchor !== undefined) {
        const [first, last] = [this.anchor, elements[0]].sort((a, b) => a - b);
        chosen = Array.from({ length: last - first + 1 }, (_, k) => first + k);
      } else this.anchor = elements[0];
      if (event.ctrlKey || event.metaKey) {
        const dropped = chosen.length === 1 && this.selected.has(chosen[0]) ? chosen[0] : -1;
        chosen = [...this.selected, ...chosen].filter((element) => element !== dropped);
      }
      this.select(chosen);
      this.$emit("pick", { elements: [...this.selected].sort((a, b) => a - b) });
    },
    // A drag turns the solid, and draws a band on a sheet.
    pointer(figure) {
      const dragged = (event) => Math.hypot(event.offsetX - this.start[0], event.offsetY - this.start[1]) > 4;
      return {
        pointerdown: (event) => {
          this.start = event.button === 0 ? [event.offsetX, event.offsetY] : null;
          event.target.setPointerCapture(event.pointerId);
        },
        pointermove: (event) => {
          const at = [event.offsetX, event.offsetY];
          const element = event.buttons ? -1 : figure().elementAt(...at);
          const style = { left: `${event.clientX + 14}px`, top: `${event.clientY + 14}px` };
          this.tip = element < 0 ? null : { text: this.describe(element), style };
          if (this.start && dragged(event)) figure().draw?.(this.colours, this.selected, this.names, [...this.start, ...at]);
        },
        pointerup: (event) => {
          const at = [event.offsetX, event.offsetY];
          if (this.start && !dragged(event)) this.pick([figure().elementAt(...at)].filter((element) => element >= 0), event);
          else if (this.start && figure().within) this.pick(figure().within(...this.start, ...at), event);
          this.start = null;
        },
      };
    },
  },
};
