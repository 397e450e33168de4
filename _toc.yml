format: jb-book
root: book/preface
parts:
  - caption: Foundations
    numbered: 2
    chapters:
      - file: notebooks/01-surplus-and-ruin
      - file: notebooks/02-dynamic-programming
      - file: notebooks/03-numerical-methods
  - caption: Five papers
    numbered: 2
    chapters:
      - file: notebooks/04-capital-injections
      - file: notebooks/05-regime-switching
      - file: notebooks/06-stochastic-factor
      - file: notebooks/07-dependent-lines
      - file: notebooks/08-model-uncertainty
  - caption: Practice
    numbered: 2
    chapters:
      - file: notebooks/09-fire-portfolio
      - file: notebooks/10-your-own-claims
  - caption: The wider subject
    numbered: 2
    chapters:
      - file: notebooks/11-your-own-problem
      - file: notebooks/12-investment-and-consumption
      - file: notebooks/13-stopping-and-impulses
      - file: notebooks/14-learning
  - caption: Reference
    chapters:
      - file: book/five-problems
      - file: book/notation
      - file: book/glossary
      - file: notebooks/replication-record
      - file: book/accuracy-and-speed
      - file: book/teaching-guide
      - file: book/homework/index
      - file: book/projects
      - file: book/library
      - file: book/claims-files
      - file: book/references
