"""``python -m scancorrect``."""

from scancorrect.cli.main import main

if __name__ == "__main__":
    main()
