title: "Steering the Surplus: Stochastic Control for Insurers"
author: The Steering the Surplus contributors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [_build, course, ".*", "**.ipynb_checkpoints"]
bibtex_bibfiles: [book/references.bib]

execute:
  execute_notebooks: cache # see tools/run_extension.py
  timeout: 600
  stderr_output: error

parse:
  myst_enable_extensions: [colon_fence, dollarmath, deflist]

latex:
  latex_engine: xelatex
  use_jupyterbook_latex: false
  latex_documents:
    targetname: steering-the-surplus.tex

sphinx:
  extra_extensions:
    - sphinx_proof
    - sphinx_exercise
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
  local_extensions:
    book_extension: tools/
    figure_extension: tools/
    links_extension: tools/
    pdf_extension: tools/
    run_extension: tools/
    slides_extension: tools/
    weight_extension: tools/
  recursive_update: true
  config:
    language: en
    html_static_path: [book/_static]
    html_css_files: [vendor/katex/katex.min.css, book.css, figures.css]
    html_js_files: [[figures.js, {defer: defer}], [math.js, {defer: defer}]]
    # Sphinx loads this on the pages with formulas. KaTeX is a quarter of the size of MathJax.
    mathjax_path: vendor/katex/katex.min.js
    mathjax_options: {defer: defer}
    myst_update_mathjax: false
    html_logo: book/_static/logo.svg
    html_favicon: book/_static/logo.svg
    html_context: {default_mode: auto} # else the theme logs an error on a first visit
    html_theme_options:
      navbar_persistent: [] # else the mobile menu is dead and there are two search bars
      logo: {text: Steering the Surplus, alt_text: ""}
    myst_heading_anchors: 3
    bibtex_reference_style: author_year
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    nb_execution_show_tb: true
    nb_merge_streams: true
    nb_render_markdown_format: gfm
    nb_ipywidgets_js: {} # else each page loads scripts from two other sites
    nb_mime_priority_overrides:
      - ["*", "application/vnd.jupyter.widget-view+json", null]
    autodoc_typehints: none
    autodoc_member_order: bysource
    toc_object_entries_show_parents: hide
    napoleon_custom_sections: [[Attributes, params_style]] # else "low, high" is read as one name
    napoleon_use_param: false
    napoleon_use_rtype: false
    # Docstrings name types in words, which are not links.
    nitpick_ignore_regex: [["py:(class|obj|exc)", ".*"]]
