site_name: gpuped
site_description: Thousands of pedestrian evacuations at once
theme:
  font: false
  features: [navigation.sections, content.code.copy]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_source: false
            separate_signature: true
            show_signature_annotations: true
markdown_extensions: [tables, pymdownx.superfences]
nav:
  - index.md
  - For engineers:
      - tutorial.md
      - questions.md
      - design-cases.md
      - validation.md
  - For researchers:
      - sweeps.md
      - models/own_rule.md
      - people.md
      - clusters.md
      - validation-papers.md
  - Describing a case:
      - plans.md
      - scenarios.md
      - buildings.md
      - ifc.md
      - lifts.md
      - behaviour.md
      - fire.md
  - Running and results:
      - running.md
      - uncertainty.md
      - results.md
      - reports.md
      - backends.md
      - performance.md
  - Models:
      - models/README.md
      - models/egress.md
      - models/floor_field.md
      - models/shortest_time.md
      - models/anticipation.md
      - models/transition_matrix.md
      - models/bresenham.md
      - models/drift_walk.md
  - Reference:
      - api.md
      - glossary.md
      - references.md
      - upgrading.md
      - architecture.md
      - models/adding.md
