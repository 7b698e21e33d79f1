import sys

from fleetsense.cli.main import main

sys.exit(main())
