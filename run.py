"""The command line; the same as the installed `eldlab`. Try: python run.py -m algo=pso,abc case=ieee40"""

from eldlab.tasks.cli import main

if __name__ == "__main__":
    main()
