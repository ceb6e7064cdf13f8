import sys

from glmlib.cli.main import main

sys.exit(main())
