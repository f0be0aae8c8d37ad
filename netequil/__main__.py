from netequil.cli import main

main()
