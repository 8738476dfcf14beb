"""Print the results of the paper's experiments, in Markdown."""

from leadtime_xl.paper.experiments import TABLES, report, run

if __name__ == "__main__":
    for table in TABLES:
        print(report(table, run(table)), end="\n\n", flush=True)
