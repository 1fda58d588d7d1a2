//VTK::System::Dec
in vec4 vertexMC;
in vec3 normalIn;
in vec4 cornerIn;  // barycentric u and v, original face, curvature
uniform mat4 MCDCMatrix;

out vec3 position;
out vec3 normal;
out vec2 uv;
out float curvature;
flat out int face;

void main() {
  position = vertexMC.xyz;
  normal = normalIn;
  uv = cornerIn.xy;
  face = int(cornerIn.z);
  curvature = cornerIn.w;
  gl_Position = MCDCMatrix * vertexMC;
}
