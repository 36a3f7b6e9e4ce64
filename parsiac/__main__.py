import sys

from parsiac.cli import main

sys.exit(main())
