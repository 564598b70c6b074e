import sys

from fitkit._cli.main import main

sys.exit(main())
