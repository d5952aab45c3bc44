site_name: tighten
site_description: Find the convex hull of a small MILP, generalise its facets, and use them in large models
site_dir: build/site
copyright: The tighten authors, under the MIT licence

# The hooks add the pages that are not in docs/: the README, the notebooks, the API and linked source files.
hooks: [website/pages.py, website/formulas.py]
watch: [README.md, notebooks, website]

nav:
  - Home: index.md
  - tutorial.md
  - Tasks:
      - strengthening.md
      - other-libraries.md
      - partial-fits.md
      - add_to warns: warnings.md
      - publishing.md
  - The workbench:
      - hulls.md
      - fitting.md
      - method.md
      - templates.md
      - proofs.md
      - modules.md
      - measuring.md
      - porta.md
  - Job shops:
      - shops.md
      - default-solve.md
      - formulations.md
  - Notebooks:
      - notebooks/1-four-steps.md
      - notebooks/2-exploring-facets.md
      - notebooks/3-your-own-model.md
      - notebooks/4-solving-a-shop.md
      - notebooks/5-a-real-generator.md
      - notebooks/6-a-slow-model.md
  - Evidence:
      - benchmarks.md
      - shop-benchmarks.md
      - papers.md
  - Reference:
      - Commands and names: reference.md
      - glossary.md
  - Python API:
      - api/tighten.md
      - api/tighten.templates.md
      - api/tighten.jobshop.md
      - api/porta_like.md
  - The project:
      - contributing.md
      - architecture.md
      - fitter.md
      - notice.md

not_in_nav: /files/

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # The site loads nothing from another host.
  icon:
    logo: material/vector-polygon
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight, toc.follow]
  palette:
    primary: blue grey
    accent: deep orange

extra_css: [style.css]

markdown_extensions:
  - md_in_html
  - tables
  - toc: { permalink: true, toc_depth: 3 }
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight: { pygments_lang_class: true }
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 2
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            signature_crossrefs: true
            line_length: 100
            show_source: false
