from standby.presentation.cli import main

main()
