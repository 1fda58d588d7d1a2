//VTK::System::Dec
// Each mark is a square that faces the viewer, with all four corners given at its centre.
in vec4 vertexMC;
in vec3 normalIn;
in vec2 cornerIn;
uniform mat4 MCDCMatrix;
uniform vec3 right;
uniform vec3 up;
uniform vec3 toward;
uniform vec4 size;  // radius in mm, then the shares of it at which the hole ends and the rim begins

out vec2 corner;

void main() {
  corner = cornerIn;
  float radius = dot(normalIn, toward) > 0.05 ? size.x : 0.0;
  // Lifted, or the surface would cut it wherever that slopes.
  vec3 offset = radius * (corner.x * right + corner.y * up + 2.0 * toward);
  gl_Position = MCDCMatrix * vec4(vertexMC.xyz + offset, 1.0);
}
