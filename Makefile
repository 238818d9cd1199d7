# `make demo` and `make test` install all that they need. CONTRIBUTING.md lists the other targets.

.PHONY: demo test combinations current install bench docs format lint strict cross variants sanitize check clean

install:
	tools/setup.sh build
	tools/install.sh

demo: install
	Rscript tools/demo.R

test: install
	tools/setup.sh test
	Rscript tools/test.R

combinations: install
	tools/setup.sh test
	Rscript tools/combinations.R $(SEEDS)

current:
	tools/current.sh

bench: install
	tools/setup.sh test bench
	ulimit -v 8000000 2>/dev/null; Rscript bench/speed.R
	Rscript bench/calls.R
	Rscript bench/crowd.R
	Rscript bench/real-tables.R

docs:
	tools/setup.sh develop
	Rscript tools/document.R

format:
	tools/setup.sh develop
	clang-format -i src/*.[ch] src/*/*.[ch] tools/*.c

lint: install
	tools/setup.sh develop
	tools/lint.sh

strict variants sanitize check:
	tools/setup.sh build test develop
	tools/$@.sh

cross:
	tools/setup.sh build cross
	tools/cross.sh

clean:
	./cleanup
	rm -rf .build
