# A thin wrapper over the pinned pip requirements. Create it from the repository's root.
name: steering-the-surplus
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements/book.txt
      - -e .
