//VTK::System::Dec
//VTK::Output::Dec
// Only the original triangles are drawn. Each pixel finds its triangle on a layer's refined mesh
// through that mesh's table (see tables.py), so refinement costs no geometry.
in vec3 position;
in vec3 normal;
in vec2 uv;
in float curvature;
flat in int face;

uniform vec3 toward;   // the viewer
uniform vec3 light;
uniform vec4 look;     // sulci on, lighting on, pixels per line width, mm per line width
uniform vec4 cursor;   // position, and whether it is on this hemisphere
uniform sampler2D colormaps;
//DECLARATIONS

// A triangle's vertices, the pixel's weights on them, and how those change across the screen.
struct Spot { ivec3 v; vec3 w; vec3 dx; vec3 dy; };
vec2 uvDx, uvDy;

ivec2 texel(int i) { return ivec2(i & 8191, i >> 13); }
int entry(isampler2D table, int i) { return texelFetch(table, texel(i), 0).r; }
vec3 spread(vec2 d) { return vec3(-d.x - d.y, d); }
int heaviest(vec3 w) { return w.x >= max(w.y, w.z) ? 0 : (w.y >= w.z ? 1 : 2); }

Spot onLattice(isampler2D table, int first, int n) {
  vec2 p = uv * float(n);
  int j = clamp(int(p.y), 0, n - 1);
  int i = clamp(int(p.x), 0, n - 1 - j);
  vec2 f = p - vec2(i, j);
  int below = first + j * (n + 1) - j * (j - 1) / 2 + i;
  int above = below + n + 1 - j;
  bool flipped = f.x + f.y > 1.0 && i + j < n - 1;
  ivec3 at = flipped ? ivec3(above + 1, above, below + 1) : ivec3(below, below + 1, above);
  float scale = flipped ? -float(n) : float(n);
  return Spot(
    ivec3(entry(table, at.x), entry(table, at.y), entry(table, at.z)),
    vec3(1, 0, 0) + spread(flipped ? 1.0 - f : f), spread(uvDx * scale), spread(uvDy * scale));
}

Spot onUniform(isampler2D table, int n) { return onLattice(table, face * (n + 1) * (n + 2) / 2, n); }

vec2 cornerAt(isampler2D table, int i) {
  int both = entry(table, i);
  return vec2(both & 65535, (both >> 16) & 65535) / 32768.0;
}

Spot onPartial(isampler2D table, int n) {
  int first = entry(table, 2 * face), count = entry(table, 2 * face + 1);
  if (count <= 0) return onLattice(table, first, count < 0 ? 1 : n);
  Spot best;
  float inside = -1e30;
  int found = first;
  for (int at = first; at < first + 6 * count; at += 6) {
    vec2 a = cornerAt(table, at + 3);
    mat2 toChild = inverse(mat2(cornerAt(table, at + 4) - a, cornerAt(table, at + 5) - a));
    vec3 w = vec3(1, 0, 0) + spread(toChild * (uv - a));
    float least = min(w.x, min(w.y, w.z));
    if (least > inside) {
      inside = least;
      found = at;
      best = Spot(ivec3(0), w, spread(toChild * uvDx), spread(toChild * uvDy));
    }
  }
  best.v = ivec3(entry(table, found), entry(table, found + 1), entry(table, found + 2));
  return best;
}

// limits: range and threshold. style: opacity, smooth, colour map row.
vec4 colourOf(float value, vec4 limits, vec4 style) {
  bool hidden = isnan(value) || (value > limits.z && value < limits.w);
  float level = clamp((value - limits.x) / (limits.y - limits.x) * 256.0, 0.0, 255.0);
  vec3 colour = texelFetch(colormaps, ivec2(hidden ? 0 : int(level), int(style.z)), 0).rgb;
  return vec4(colour, hidden ? 0.0 : style.x);
}

vec4 paintMap(Spot s, sampler2D data, vec4 limits, vec4 style, bool cyclic) {
  vec3 x = vec3(texelFetch(data, texel(s.v.x), 0).r, texelFetch(data, texel(s.v.y), 0).r,
                texelFetch(data, texel(s.v.z), 0).r);
  vec3 usable = vec3(lessThan(abs(x), vec3(3e38)));
  int k = heaviest(s.w);
  float nearest = k == 0 ? x.x : (k == 1 ? x.y : x.z);
  // Blending differences keeps a flat patch exactly flat, so a threshold on it does not speckle.
  vec3 rise = mix(vec3(0), x - nearest, bvec3(usable));
  float blend = nearest + dot(rise, s.w) / dot(usable, s.w);
  if (cyclic) {  // phases blend as directions
    float turn = limits.y - limits.x;
    vec3 angle = rise * (6.2831853 / turn);
    blend = nearest + atan(dot(sin(angle), s.w), dot(cos(angle) * usable, s.w)) * turn / 6.2831853;
    blend = limits.x + mod(blend - limits.x, turn);
    nearest = limits.x + mod(nearest - limits.x, turn);
  }
  return colourOf(style.y > 0.5 && abs(nearest) < 3e38 ? blend : nearest, limits, style);
}

// A region's entry is its colour with its number in the top byte; 0 is no region.
// style: opacity, outline.
vec4 paintRegions(Spot s, isampler2D data, vec4 style) {
  ivec3 id = ivec3(entry(data, s.v.x), entry(data, s.v.y), entry(data, s.v.z));
  vec3 total = vec3(dot(vec3(equal(id, id.xxx)), s.w), dot(vec3(equal(id, id.yyy)), s.w),
                    dot(vec3(equal(id, id.zzz)), s.w));
  int k = heaviest(total);
  int own = k == 0 ? id.x : (k == 1 ? id.y : id.z);
  vec3 mine = vec3(equal(id, ivec3(own)));
  k = heaviest(total * (1.0 - mine) - mine);
  int other = k == 0 ? id.x : (k == 1 ? id.y : id.z);
  if (style.y > 0.5) {
    vec3 lead = mine - vec3(equal(id, ivec3(other)));
    float pixels = dot(lead, s.w) / length(vec2(dot(lead, s.dx), dot(lead, s.dy)));
    own = own == other || pixels > (own == 0 || other == 0 ? 1.1 : 1.6) * look.z ? 0
        : (own == 0 ? other : own);
  }
  return vec4(vec3(own & 255, (own >> 8) & 255, (own >> 16) & 255) / 255.0, own == 0 ? 0.0 : style.x);
}

// Where a pixel's point lies on one of several surfaces that are given in voxels.
vec3 pointOn(Spot s, sampler2D surfaces, int depth, int depths) {
  ivec3 at = s.v * depths + depth;
  mat3 corners = mat3(texelFetch(surfaces, texel(at.x), 0).xyz,
    texelFetch(surfaces, texel(at.y), 0).xyz, texelFetch(surfaces, texel(at.z), 0).xyz);
  return corners * s.w;
}

bool onGrid(ivec3 voxel, sampler3D data) {
  return all(greaterThanEqual(voxel, ivec3(0))) && all(lessThan(voxel, textureSize(data, 0)));
}

vec4 paintMask(Spot s, sampler2D surfaces, int depths, sampler3D data, vec4 colour) {
  bool marked = false;
  for (int depth = 0; depth < depths; depth++) {
    ivec3 voxel = ivec3(floor(pointOn(s, surfaces, depth, depths) + 0.5));
    marked = marked || (onGrid(voxel, data) && texelFetch(data, voxel, 0).r > 0.0);
  }
  return vec4(colour.rgb, marked ? colour.a : 0.0);
}

// style.w is the depth between the two surfaces.
vec4 paintVoxels(Spot s, sampler2D surfaces, sampler3D data, vec4 limits, vec4 style) {
  vec3 point = mix(pointOn(s, surfaces, 0, 2), pointOn(s, surfaces, 1, 2), style.w);
  ivec3 voxel = ivec3(floor(point + 0.5));
  return onGrid(voxel, data) ? colourOf(texelFetch(data, voxel, 0).r, limits, style) : vec4(0);
}

// Each voxel holds its colour as a whole number, or -1. style: opacity, depth.
vec4 paintLabels(Spot s, sampler2D surfaces, sampler3D data, vec4 style) {
  vec3 point = mix(pointOn(s, surfaces, 0, 2), pointOn(s, surfaces, 1, 2), style.y);
  ivec3 voxel = ivec3(floor(point + 0.5));
  int own = onGrid(voxel, data) ? int(texelFetch(data, voxel, 0).r) : -1;
  return vec4(vec3(own & 255, (own >> 8) & 255, (own >> 16) & 255) / 255.0, own < 0 ? 0.0 : style.x);
}

vec4 paintWires(Spot s) {
  vec3 height = inversesqrt(s.dx * s.dx + s.dy * s.dy) / look.z;
  vec3 gap = s.w * height;
  float line = 1.0 - smoothstep(0.2, 0.8, min(gap.x, min(gap.y, gap.z)));
  // Wires fade as they crowd, or a fine mesh would turn the cortex black.
  float room = smoothstep(2.0, 10.0, max(height.x, max(height.y, height.z)));
  return vec4(0.03, 0.03, 0.05, line * mix(0.3, 0.85, room));
}

vec3 over(vec3 below, vec4 paint) { return mix(below, paint.rgb, paint.a); }

void main() {
  uvDx = dFdx(uv);
  uvDy = dFdy(uv);
  vec3 colour = vec3(look.x > 0.5 ? mix(0.80, 0.52, smoothstep(-0.12, 0.12, curvature)) : 0.72);
  //LAYERS
  if (look.y > 0.5) {
    vec3 n = normalize(normal);
    n = dot(n, toward) < -0.2 ? -n : n;  // the inside of an open surface
    colour *= 0.30 + 0.40 * abs(dot(n, toward)) + 0.33 * max(dot(n, light), 0.0);
  }
  if (cursor.w > 0.5) {
    vec3 offset = (position - cursor.xyz) / look.w;
    float ahead = dot(offset, toward);
    float radius = abs(ahead) < 25.0 ? length(offset - ahead * toward) : 99.0;
    if (abs(radius - 6.5) < 2.0 || radius < 1.3) colour = vec3(abs(radius - 6.5) < 1.0 ? 1.0 : 0.0);
  }
  gl_FragData[0] = vec4(colour, 1.0);
}
