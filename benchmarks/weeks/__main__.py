import sys

from weeks.run import main

if __name__ == "__main__":
    sys.exit(main())
