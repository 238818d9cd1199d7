# Shared by the studies of how often intervals cover and tests reject. Arguments are a pattern that
# selects studies, and the number of samples for each rate.
source("bench/common.R")
source("bench/densities.R")
options(warn = -1, kernband.threads = 1)
pattern <- c(commandArgs(TRUE), "")[1]
samples <- as.integer(c(commandArgs(TRUE)[-1], 200)[1])

# The code gives a data frame.
study <- function(name, code) {
  if (grepl(pattern, name)) {
    cat(name, "\n\n", sep = "")
    print_table(rapply(code, signif, "numeric", how = "replace", digits = 3))
  }
}

# The mean of what a function gives under each of the seeds, which two processes share.
over_samples <- function(f, count = samples) {
  results <- parallel::mclapply(seq_len(count), mc.cores = 2, function(seed) {
    set.seed(seed)
    f()
  })
  failed <- Filter(is.character, results)
  if (length(failed) > 0) stop(failed[[1]])
  Reduce(`+`, results) / count
}

# A row for each case of a named list, with the named numbers that `f` gives for it.
over_cases <- function(cases, f) {
  data.frame(Case = names(cases), do.call(rbind, lapply(cases, f)), check.names = FALSE)
}

standard_normal <- function(d) bell(double(d), 1)

# A way to make an estimate whose truth is `law`. `options` is a function of the rows.
new_case <- function(law, n, ..., draw = law$draw, options = function(x) list(...),
                     fitter = kde_fft) {
  list(law = law, fit = function() {
    x <- draw(n)
    do.call(fitter, c(list(x), options(x)))
  })
}

# Rows from one law, with the weights that make them stand for another.
importance_case <- function(law, proposal, n) {
  new_case(law, n, draw = proposal$draw, options = function(x) {
    list(weights = law$density(x) / proposal$density(x))
  })
}

path_case <- function(d, n, time) {
  new_case(standard_normal(d), n, serial = TRUE, draw = function(n) path(n, d, time))
}

# Cases for some of the `densities` in d columns, at each n.
law_cases <- function(d, names, ns) {
  each <- expand.grid(name = names, n = ns, stringsAsFactors = FALSE)
  cases <- Map(function(name, n) new_case(densities[[d]][[name]], n), each$name, each$n)
  setNames(cases, sprintf("%s, d = %d, n = %d", each$name, d, each$n))
}
