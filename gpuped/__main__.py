import sys

from gpuped.cli.main import command

if __name__ == "__main__":
    sys.exit(command())
