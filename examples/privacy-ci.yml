# A GitHub Actions job that goes red when a mechanism leaks.
# Copy it to .github/workflows/, and name your own function. In requirements.txt, give privmatch by
# the git URL of your copy or the path of its wheel: it is not published under its bare name.
name: privacy
on: [push, pull_request]
permissions:
  contents: read
jobs:
  audit:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: pip install -r requirements.txt
      - name: Audit
        run: >-
          privmatch privacy examples/mechanisms.py:total_age
          --epsilon 1 --search replace --bounds 0:100 --stop-early --strict --out privacy-report
      - name: Show the summary
        if: always() && hashFiles('privacy-report/report.md') != ''
        run: cat privacy-report/report.md >> "$GITHUB_STEP_SUMMARY"
      - name: Keep the report and the witness
        if: always()
        uses: actions/upload-artifact@v4
        with:
          name: privacy-report
          path: privacy-report
