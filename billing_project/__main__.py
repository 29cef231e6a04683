from billing_project.cli import main

main()
