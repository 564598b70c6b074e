"""The documentation site: `sphinx-build -W docs site`."""

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import fitkit

project, release = "fitkit", fitkit.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_show_copyright, html_math_renderer = "furo", False, "mathml"
myst_fence_as_directive = ["math"]  # GitHub's way to write an equation
myst_heading_anchors = 2
default_role, smartquotes = "code", False  # curly quotes would not paste into a shell
autodoc_member_order, autodoc_typehints = "bysource", "none"


def _typeset(translator: HTML5Translator, node: nodes.Element) -> None:
    """As MathML, which browsers draw themselves, so that the site needs no network."""
    mathml = convert(node.astext(), display="block")
    translator.body.append(f'<div style="overflow: auto hidden; padding: 0.7em 0; font-size: 115%">{mathml}</div>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_typeset, None), (_typeset, None))
