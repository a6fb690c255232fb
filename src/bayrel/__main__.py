from bayrel._cli.main import run

run()
