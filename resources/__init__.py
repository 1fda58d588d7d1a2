"""Icons, style sheet, shaders and the report template."""
