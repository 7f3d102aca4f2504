# `python3 launch.py docs` builds the site into build/site. Any warning fails the build.
site_name: minmaxroute
site_dir: build/site
strict: true
use_directory_urls: false  # so that it opens from disk

# Pages have their paths in the checkout, so one relative link serves here and on GitHub.
hooks:
  - docs/site/pages.py
  - docs/site/mathematics.py

nav:
  - Home: README.md
  - Using it:
      - Input: docs/input.md
      - Command line: docs/cli.md
      - Python: docs/api.md
      - Rules: docs/rules.md
      - Fleets: docs/fleets.md
      - Formulations: docs/formulations.md
      - Your own ideas: docs/workbench.md
      - Several criteria: docs/criteria.md
      - Postman walks: docs/postman.md
      - Pictures: docs/pictures.md
      - Long proofs: docs/long-proofs.md
      - Studies: docs/studies.md
      - Notebooks: notebooks/README.md
  - How it works:
      - Algorithms: docs/algorithms.md
      - Heuristics: docs/heuristics.md
      - Certificates: docs/certificates.md
      - Benchmarks: docs/benchmarks.md
      - Best known values: docs/best-known.md
      - Glossary: docs/glossary.md
  - Reference:
      - minmaxroute: reference/minmaxroute.md
      - minmaxroute.models: reference/minmaxroute.models.md
      - minmaxroute.plots: reference/minmaxroute.plots.md
  - Developing it:
      - Contributing: CONTRIBUTING.md
      - Architecture: docs/architecture.md
      - Running the benchmarks: benchmarks/README.md
      - Published values: data/published/README.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false  # Pygments does that, so the site fetches nothing
extra_css: [docs/site/style.css]

markdown_extensions:
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
  - pymdownx.arithmatex:
      generic: true
      inline_syntax: [dollar]
      block_syntax: [dollar]
  - toc:
      permalink: true
      # GitHub's anchors
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            extensions: [docs/site/parameters.py]
            filters: ["!^_"]
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
