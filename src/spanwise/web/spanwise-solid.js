// The girder in 3-D: one mesh, coloured by vertex, and drawn only when something changes.
// x runs along the girder, y across it and z up. three.js is the copy that NiceGUI ships.
import { OrbitControls, THREE } from "nicegui-scene";

const LIGHT = new THREE.Vector3(-0.25, -0.35, 0.9).normalize();
export const VIEWS = { Oblique: [-1, -0.5, 0.42], Top: [0, -0.001, 1], Side: [0, -1, 0.05], Below: [-0.8, -0.6, -0.35] };

// Faces towards the light, and away from it, keep the legend's colour exactly.
const shade = (normal) => Math.min(1, 0.72 + 0.32 * Math.abs(normal.normalize().dot(LIGHT)));
const extent = (values) => [Math.min(...values), Math.max(...values)];

function geometry(positions) {
  return new THREE.BufferGeometry().setAttribute("position", new THREE.Float32BufferAttribute(positions, 3));
}

function pulledApart(outlines) {
  const [left, right] = extent(outlines.flat().map(([y]) => y));
  const [low, high] = extent(outlines.flat().map(([, z]) => z));
  return outlines.map((outline) => {
    const [y, z] = [0, 1].map((axis) => extent(outline.map((corner) => corner[axis])).reduce((a, b) => a + b) / 2);
    const lift = ((z - low) / (high - low || 1)) * (right - left) * 0.9;
    return outline.map((corner) => [corner[0] + y - (left + right) / 2, corner[1] + lift]);
  });
}

export class Solid {
  // Throws where the browser has no WebGL. `onLabels` is told where the supports' labels belong.
  constructor(canvas, onLabels) {
    this.renderer = new THREE.WebGLRenderer({ canvas, antialias: true, alpha: true });
    this.renderer.outputColorSpace = THREE.LinearSRGBColorSpace;
    this.camera = new THREE.PerspectiveCamera(32);
    this.camera.up.set(0, 0, 1);
    this.controls = new OrbitControls(this.camera, canvas);
    Object.assign(this.controls, { zoomToCursor: true, rotateSpeed: 0.5 });
    this.controls.addEventListener("change", () => this.redraw());
    this.controls.addEventListener("start", () => (this.direction = null));
    canvas.addEventListener("webglcontextrestored", () => this.redraw());
    Object.assign(this, { canvas, onLabels, scene: new THREE.Scene(), direction: VIEWS.Oblique });
  }

  build({ boundaries, supports, outlines: written }, apart) {
    // Outlines count to the right, looking along the girder, but y points to the left.
    const outlines = written.map((outline) => outline.map(([across, height]) => [-across, height]));
    for (const object of this.scene.children) [object.geometry, object.material].forEach((each) => each.dispose());
    this.scene.clear();
    Object.assign(this, { boundaries, outlines: apart ? pulledApart(outlines) : outlines, shades: [], owners: [] });
    const positions = [];
    const sections = boundaries.length - 1;
    this.outlines.forEach((outline, part) => {
      const caps = THREE.ShapeUtils.triangulateShape(outline.map(([y, z]) => new THREE.Vector2(y, z)), []);
      for (let section = 0; section < sections; section++) {
        const [near, far] = [0, 1].map((end) => outline.map((corner) => [boundaries[section + end], ...corner]));
        const face = (corners, light) => {
          positions.push(...corners.flat());
          corners.forEach(() => (this.shades.push(light), this.owners.push(part * sections + section)));
        };
        outline.forEach(([y, z], k) => {
          const next = (k + 1) % outline.length;
          const normal = new THREE.Vector3(0, outline[next][1] - z, y - outline[next][0]);
          face([near[k], far[k], far[next], near[k], far[next], near[next]], shade(normal));
        });
        for (const end of [...(section === 0 ? [near] : []), ...(section === sections - 1 ? [far] : [])])
          face(caps.flat().map((k) => end[k]), 0.8);
      }
    });
    const faces = { vertexColors: true, side: THREE.DoubleSide, polygonOffset: true, polygonOffsetFactor: 1, polygonOffsetUnits: 1 };
    this.mesh = new THREE.Mesh(geometry(positions), new THREE.MeshBasicMaterial(faces));
    this.mesh.geometry.setAttribute("color", new THREE.BufferAttribute(new Uint8Array(positions.length), 3, true));
    const all = Array.from({ length: outlines.length * sections }, (_, element) => element);
    this.joints = new THREE.LineSegments(this.edges(all), new THREE.LineBasicMaterial({ color: 0, transparent: true }));
    // What is lit or selected shows through whatever is in front of it.
    [this.lit, this.marks] = [[0.9, 0.5, 0], [0, 0.3, 0.75]].map((colour, order) => {
      const material = new THREE.LineBasicMaterial({ color: new THREE.Color(...colour), depthTest: false, transparent: true });
      return Object.assign(new THREE.LineSegments(geometry([]), material), { renderOrder: order + 1 });
    });
    this.scene.add(this.mesh, this.joints, this.lit, this.marks);
    this.addPiers(supports);
    this.bounds = new THREE.Box3().setFromObject(this.scene);
    this.resize();
  }

  addPiers(supports) {
    const [soffit, top] = extent(this.outlines.flat().map(([, z]) => z));
    const [left, right] = extent(this.outlines.flat().filter(([, z]) => z <= soffit + 0.1 * (top - soffit)).map(([y]) => y));
    const span = supports.at(-1) / (supports.length - 1);
    const [thick, high] = [span / 28, span / 4];
    const greys = [0.66, 0.66, 0.56, 0.56, 0.74, 0.5].flatMap((grey) => Array(12).fill(grey));
    this.feet = supports.map((x) => {
      const box = new THREE.BoxGeometry(thick, Math.max(0.85 * (right - left), thick), high);
      box.setAttribute("color", new THREE.Float32BufferAttribute(greys, 3));
      const pier = new THREE.Mesh(box, new THREE.MeshBasicMaterial({ vertexColors: true }));
      pier.position.set(x, (left + right) / 2, soffit - high / 2 - thick / 20);
      this.scene.add(pier);
      return new THREE.Vector3(x, (left + right) / 2, soffit - 1.1 * high);
    });
  }

  edges(elements) {
    const sections = this.boundaries.length - 1;
    const positions = [];
    for (const element of elements) {
      const outline = this.outlines[Math.floor(element / sections)] ?? []; // some elements are not the girder's
      const [near, far] = this.boundaries.slice(element % sections, (element % sections) + 2);
      outline.forEach((corner, k) => {
        const next = outline[(k + 1) % outline.length];
        positions.push(near, ...corner, near, ...next, far, ...corner, far, ...next, near, ...corner, far, ...corner);
      });
    }
    return geometry(positions);
  }

  paint(colours) {
    const { color } = this.mesh.geometry.attributes;
    this.owners.forEach((element, vertex) => {
      for (let k = 0; k < 3; k++) color.array[3 * vertex + k] = colours[element][k] * this.shades[vertex];
    });
    color.needsUpdate = true;
    this.redraw();
  }

  outline(selected, lit) {
    for (const [lines, elements] of [[this.marks, selected], [this.lit, lit]]) {
      lines.geometry.dispose();
      lines.geometry = this.edges(elements);
    }
    this.redraw();
  }

  elementAt(x, y) {
    const ray = new THREE.Raycaster();
    ray.setFromCamera(new THREE.Vector2((2 * x) / this.canvas.clientWidth - 1, 1 - (2 * y) / this.canvas.clientHeight), this.camera);
    const [hit] = ray.intersectObject(this.mesh);
    return hit ? this.owners[hit.face.a] : -1;
  }

  // Look from `direction`, as close as shows all of the box.
  look(direction, box = this.bounds) {
    const { camera, controls } = this;
    const away = new THREE.Vector3(...direction).normalize();
    const corners = [0, 1, 2, 3, 4, 5, 6, 7].map(
      (k) => new THREE.Vector3(box[k & 1 ? "max" : "min"].x, box[k & 2 ? "max" : "min"].y, box[k & 4 ? "max" : "min"].z),
    );
    const size = this.bounds.getSize(new THREE.Vector3()).length();
    Object.assign(camera, { near: size / 500, far: size * 30 }).updateProjectionMatrix();
    box.getCenter(controls.target);
    for (let step = 0, distance = 2 * size; step < 40; step++) {
      camera.position.copy(controls.target).addScaledVector(away, distance);
      camera.lookAt(controls.target);
      camera.updateMatrixWorld();
      const seen = new THREE.Box3().setFromPoints(corners.map((corner) => corner.clone().project(camera)));
      const middle = seen.getCenter(new THREE.Vector3()).setZ(controls.target.clone().project(camera).z);
      controls.target.lerp(middle.unproject(camera), 0.3);
      distance *= (Math.max(seen.max.x - seen.min.x, (seen.max.y - seen.min.y) * 1.1) / 1.88) ** 0.2;
    }
    // It turns about the target, which must therefore lie at the girder and not in front of it or behind.
    const axis = [box.min.x, box.max.x].map((x) => box.getCenter(new THREE.Vector3()).setX(x));
    new THREE.Ray(camera.position, away.negate()).distanceSqToSegment(...axis, controls.target);
    this.direction = box === this.bounds ? direction : null;
    controls.update();
    this.redraw();
  }

  lookAtSelection() {
    const box = new THREE.Box3().setFromBufferAttribute(this.marks.geometry.attributes.position);
    const direction = this.camera.position.clone().sub(this.controls.target).toArray();
    if (!box.isEmpty()) this.look(direction, box.expandByScalar(0.4 * (this.bounds.max.y - this.bounds.min.y)));
  }

  resize() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    if (!width || !this.mesh) return;
    this.renderer.setPixelRatio(devicePixelRatio);
    this.renderer.setSize(width, height, false);
    this.camera.aspect = width / height;
    this.camera.updateProjectionMatrix();
    if (this.direction) this.look(this.direction); // until the user has turned it
    this.redraw();
  }

  redraw() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      // Seen from afar, the joints between sections would darken the colours.
      const sections = this.controls.getDistance() / this.boundaries[1];
      this.joints.material.opacity = Math.min(0.15, 4 / sections);
      this.renderer.render(this.scene, this.camera);
      let last = null;
      const labels = this.feet.flatMap((foot) => {
        const { x, y, z } = foot.clone().project(this.camera);
        const at = [((1 + x) / 2) * this.canvas.clientWidth, ((1 - y) / 2) * this.canvas.clientHeight];
        if (z > 1 || (last && Math.hypot(at[0] - last[0], at[1] - last[1]) < 36)) return [];
        last = at;
        return [{ text: `${+foot.x.toFixed(2)} m`, style: { left: `${at[0]}px`, top: `${at[1]}px` } }];
      });
      this.onLabels(labels);
    });
  }
}
