PYTHON ?= python3
BIN := .venv/bin

.PHONY: chapter

chapter:
	$(BIN)/python scripts/build_book.py "$(NAME)"
