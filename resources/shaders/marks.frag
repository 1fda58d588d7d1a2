//VTK::System::Dec
//VTK::Output::Dec
in vec2 corner;
uniform vec4 size;
uniform vec3 colour;

void main() {
  float radius = length(corner);
  if (radius > 1.0 || radius < size.y) discard;
  gl_FragData[0] = vec4(radius > size.z ? 0.25 * colour : colour, 1.0);
}
