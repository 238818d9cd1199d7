# Small helpers that every layer uses.

`%||%` <- function(value, default) if (is.null(value)) default else value

with_field <- function(x, name, value) {
  x[[name]] <- value
  x
}

# The result is a bare vector, without names or dimensions.
clamp <- function(x, ends) pmin.int(pmax.int(x, ends[1]), ends[2])

# 0 up to the first of two ends, 1 from the second on, and straight between.
ramp <- function(x, ends) clamp((x - ends[1]) / (ends[2] - ends[1]), c(0, 1))

restore_seed <- function(seed) {
  if (!is.null(seed)) {
    assign(".Random.seed", seed, globalenv())
  } else if (exists(".Random.seed", globalenv(), inherits = FALSE)) {
    rm(".Random.seed", envir = globalenv())
  }
}

# Names for the columns, where the data had none.
variable_names <- function(names, d) {
  fallback <- if (d == 1) "x" else paste0("x", seq_len(d))
  if (is.null(names)) fallback else ifelse(is.na(names) | names == "", fallback, names)
}

percent <- function(prob) paste0(formatC(100 * prob, width = 1, digits = 12, format = "fg"), "%")

# An entry of a list by column that says "nothing for this one".
is_none <- function(entry) {
  is.null(entry) || (is.atomic(entry) && length(entry) == 1 && is.na(entry))
}
