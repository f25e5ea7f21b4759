from stridewatch.cli import main

main()
