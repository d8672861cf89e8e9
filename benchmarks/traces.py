"""Reading a trace against making it: python benchmarks/traces.py

Each time is that of a whole command on the clock, start-up included.
"""

import tempfile

from measuring import PAPER, WHRELAY, process, report


def inspecting():
    for level in "blocks", "packets":
        with tempfile.TemporaryDirectory() as folder:
            point = "--set", "protocol=df-discrete", "--set", "blocks=1000000"
            trace = "--trace", folder, "--trace-level", level
            run_s, _ = process(*WHRELAY, "run", PAPER, *point, *trace)
            commands = {"summary": (), "audit": (), "view": ("--out", f"{folder}/page.html")}
            commands["view --blocks 0:"] = "--out", f"{folder}/figure.png"
            for command, out in commands.items():
                words = *WHRELAY, "trace", *command.split(), folder, *out
                seconds, peak_mb = min(process(*words) for _ in "12")
                yield (
                    f"`trace {command}` of 10^6 blocks at level `{level}`, against their run",
                    f"{seconds / run_s:.2f} × ({seconds:.1f} against {run_s:.1f} s), "
                    f"{peak_mb:.0f} MB",
                )


if __name__ == "__main__":
    report(inspecting)
