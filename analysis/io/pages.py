"""HTML pages, from the templates in ``resources``."""

from importlib.resources import files

from analysis import __version__


def render_page(template: str, **facts: object) -> str:
    """All text is escaped, since names come from users' files."""
    import jinja2

    source = (files("resources") / template).read_text("utf-8")
    page = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
    return page.render(version=__version__, **facts)
