"""Runs `sme`, and reads its commands and options from its help."""

import functools
import re
import subprocess


def run(sme, *arguments, **options):
    done = subprocess.run([sme, *map(str, arguments)], capture_output=True, text=True, timeout=200, **options)
    assert done.returncode == 0, f"sme {' '.join(map(str, arguments))}\n{done.stderr}"
    return done.stdout


@functools.cache
def help_text(sme, *command):
    return run(sme, *command, "--help")


def section(text, title):
    found = re.search(rf"^{title}:\n(.*?)(\n\n|\Z)", text, re.MULTILINE | re.DOTALL)
    return found.group(1) if found else ""


def commands(sme):
    return re.findall(r"^  (\w+)", section(help_text(sme), "Commands"), re.MULTILINE)


def options(sme, *command):
    """Each option's name, with what it takes: a word such as FILE, choices such as a|b, or nothing."""
    return dict(re.findall(r"^  (--[\w-]+)(?: (\S+))?", section(help_text(sme, *command), "Options"), re.MULTILINE))
