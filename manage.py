#!/usr/bin/env python
from billing_project.cli import main

if __name__ == "__main__":
    main()
