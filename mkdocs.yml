site_name: sossparse
strict: true
hooks: [docs/site_pages.py]
exclude_docs: |
  site_pages.py
  __pycache__/
validation:
  anchors: warn
  unrecognized_links: warn
  omitted_files: warn
theme:
  name: readthedocs
markdown_extensions: [sane_lists]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_source: false
            show_if_no_docstring: true
            show_bases: false
            filters: ["!^_"]
nav:
  - Overview: index.md
  - Tasks:
      - Solve a problem: tutorial.md
      - Read a file: files.md
      - Use Pyomo, AMPL or JuMP: modelling-languages.md
      - Close a gap: open-gap.md
      - Prove a bound or a claim: certificates.md
      - Check a proof in Rocq: rocq.md
      - Find unknown polynomials: sos-programs.md
      - Fit data and maximize volumes: convex.md
      - Alternate between unknowns: alternation.md
      - Bound integrals of measures: measures.md
      - Study a dynamical system: control.md
      - Move from SparsePOP: sparsepop.md
      - Gallery: gallery.md
  - Reference:
      - options.md
      - api.md
      - Docstrings: docstrings.md
      - limits.md
      - certificate-format.md
      - mathematics.md
      - benchmarks.md
  - For maintainers:
      - architecture.md
      - one-solve.md
      - extending.md
