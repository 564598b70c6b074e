import sys

from fitkit._cli.main import command

sys.exit(command())
